package statement

import (
	"encoding/csv"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/go-json-experiment/json"

	"github.com/crosspool/crosspool/internal/core/codec"
	"github.com/crosspool/crosspool/messages"
)

// Claim is a statement that was read from a file, and has yet to be believed.
type Claim struct {
	// Statement is whole if the file was JSON. From CSV it has only what is needed
	// to draw it up again, and rows has the rest.
	messages.Statement
	rows [][]string
}

// File is the JSON form of an account's statements.
type File struct {
	OK         bool                  `json:"ok"`
	Statements []*messages.Statement `json:"statements"`
}

var errNoStatement = errors.New("it is not a statement as `crosspool statement` writes it, in CSV with commas or in JSON")

// ReadClaims reads a [File], or what [WriteCSV] wrote.
func ReadClaims(text string) (claims []*Claim, err error) {
	if text = strings.TrimSpace(text); strings.HasPrefix(text, "{") {
		claims, err = readJSON(text)
	} else {
		claims, err = readCSV(text)
	}
	if err == nil && len(claims) == 0 {
		err = errNoStatement
	}
	return claims, err
}

func readJSON(text string) (claims []*Claim, err error) {
	var file File
	if err := json.Unmarshal([]byte(text), &file, json.RejectUnknownMembers(true)); err != nil {
		return nil, fmt.Errorf("%w: %w", errNoStatement, err)
	}
	for _, s := range file.Statements {
		if s == nil {
			return nil, errNoStatement
		}
		claims = append(claims, &Claim{Statement: *s})
	}
	return claims, nil
}

func readCSV(text string) (claims []*Claim, err error) {
	reader := csv.NewReader(strings.NewReader(text))
	titles, _ := reader.Read() // What cannot be read is not the header.
	if !slices.Equal(titles, header) {
		return nil, errNoStatement
	}
	rows, err := reader.ReadAll()
	if err != nil {
		return nil, err
	}
	c := new(Claim)
	for i, cells := range rows {
		if strings.Join(cells, "") == "" {
			continue
		}
		ended, err := c.add(cells)
		if err != nil {
			return nil, fmt.Errorf("row %d is not as `crosspool statement` writes it: %w", i+2, err)
		}
		if ended {
			claims, c = append(claims, c), new(Claim)
		}
	}
	if len(c.rows) > 0 {
		return nil, errors.New("it has been cut short: its last row is not of the kind head")
	}
	return claims, nil
}

// add takes a row, and reports whether it is the statement's last.
func (c *Claim) add(cells []string) (ended bool, err error) {
	cell := func(column string) string { return cells[slices.Index(header, column)] }
	c.rows = append(c.rows, cells)
	switch kind := cell("kind"); {
	case kind == "opening" && cell("time") != "":
		c.From, err = time.Parse(time.RFC3339Nano, cell("time"))
	case kind == "closing" && cell("time") != "":
		c.To, err = time.Parse(time.RFC3339Nano, cell("time"))
	case kind == "head":
		c.Pool, c.Account, c.Head.Hash = strings.TrimPrefix(cell("pool"), "'"), strings.TrimPrefix(cell("account"), "'"), cell("journal_hash")
		c.Seq, err = strconv.ParseUint(cell("seq"), 10, 64)
		if err == nil {
			c.Head.Record, err = strconv.ParseUint(cell("journal_record"), 10, 64)
		}
		return true, err
	}
	return false, err
}

// IsBare reports whether the claim has nothing but its head. That is all that CSV
// has of a period with no balance, so the period itself is unknown.
func (c *Claim) IsBare() bool { return len(c.rows) == 1 }

// Redraw draws the claimed statement up from a history that may go on past its
// seq, and counts the movements that its period has there.
func (c *Claim) Redraw(history Pager) (s *messages.Statement, later int, err error) {
	end, err := history(messages.HistoryRequest{After: c.Seq, Limit: 1})
	if err != nil {
		return nil, 0, err
	}
	since, err := movementsBetween(history, c.Account, c.Seq, end.Seq)
	if err != nil {
		return nil, 0, err
	}
	holdings := clone(end.Holdings)
	for _, m := range since {
		undo(&holdings, m.Change)
		inPeriod := !m.Time.Before(c.From) && (c.To.IsZero() || m.Time.Before(c.To))
		if inPeriod && shows(&m) {
			later++
		}
	}
	s, err = Build(func(request messages.HistoryRequest) (*messages.History, error) {
		page, err := history(request)
		if err == nil {
			page.Seq, page.Head, page.Holdings = c.Seq, c.Head, holdings
		}
		return page, err
	}, c.Pool, c.Account, c.Period)
	return s, later, err
}

// Difference describes the first place where the claim is not the true statement.
// It is empty if there is none.
func (c *Claim) Difference(truth *messages.Statement) string {
	claimed, want := c.rows, csvRows(truth)
	if claimed == nil {
		claimed = csvRows(&c.Statement)
	}
	// Both end with their only row of the kind head, so neither is the start of the other.
	for i := range min(len(claimed), len(want)) {
		if !slices.Equal(claimed[i], want[i]) {
			return fmt.Sprintf("it has %q where the history gives %q", rowText(claimed[i]), rowText(want[i]))
		}
	}
	if c.rows == nil && !slices.Equal(codec.JSON(&c.Statement), codec.JSON(truth)) {
		return "its amounts agree, but a movement is described in another way"
	}
	return ""
}

// rowText leaves out the pool, the account and the empty cells.
func rowText(cells []string) string {
	return strings.Join(strings.Fields(strings.Join(cells[2:], " ")), " ")
}

func csvRows(s *messages.Statement) (rows [][]string) {
	statementRows(s, func(r row) { rows = append(rows, r.cells(s)) })
	return rows
}
