package command

import (
	"io"
	"os"

	"github.com/spf13/cobra"

	"github.com/crosspool/crosspool/internal/tools/backtest/demand"
)

// ReadInput reads a file, or stdin for "-", and stops one byte past most. The name is for errors.
func ReadInput(stdin io.Reader, path string, most int64) (name string, data []byte, err error) {
	name, in := "standard input", stdin
	if path != "-" {
		file, err := os.Open(path)
		if err != nil {
			return path, nil, err
		}
		defer func() { _ = file.Close() }()
		name, in = path, file
	}
	data, err = io.ReadAll(io.LimitReader(in, most+1))
	return name, data, err
}

// AddTableFlags gives a command the flags that settle how a table is read.
func AddTableFlags(cmd *cobra.Command, r *demand.Options) {
	f := cmd.Flags()
	f.Func("date-order", "the `ORDER` of dates like 01/02/2024: dmy, mdy or ymd", SetParsed(&r.DateOrder, demand.ParseDateOrder))
	f.Func("decimal", "the decimal `MARK`: point (1,234.5) or comma (1.234,5)", SetParsed(&r.Decimal, demand.ParseDecimalMark))
	f.Func("separator", "the `NAME` of what separates fields: comma, semicolon, tab or pipe", SetParsed(&r.Separator, demand.ParseSeparator))
	f.Func("encoding", "the `NAME` of the text's encoding, such as cp949 or windows-1251 (default: Unicode or Windows-1252)", SetParsed(&r.Encoding, demand.ParseEncoding))
	f.StringVar(&r.Sheet, "sheet", "", "the `NAME` of a workbook's sheet, or of a list in JSON (default: the likeliest)")
}

// SetParsed returns the function of a flag whose value has a parser.
func SetParsed[T any](to *T, parse func(string) (T, error)) func(string) error {
	return func(text string) (err error) {
		*to, err = parse(text)
		return err
	}
}

// PointToParsed is SetParsed for a value that stays nil unless it is given.
func PointToParsed[T any](to **T, parse func(string) (T, error)) func(string) error {
	return func(text string) error {
		value, err := parse(text)
		*to = &value
		return err
	}
}
