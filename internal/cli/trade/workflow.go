package trade

import (
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
	"github.com/spf13/cobra"

	"github.com/crosspool/crosspool/internal/cli/command"
	"github.com/crosspool/crosspool/internal/values/textfile"
	"github.com/crosspool/crosspool/messages"
)

func workflowCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "workflow [FILE]",
		Short: "Execute trades and bookings from a JSON file, all or nothing",
		Long: `Execute trades and bookings in several pools and calendars from a JSON file, all
or nothing.

The file holds a workflow, or the plan that swap, move and arbitrage print with
--dry-run --json. With no FILE, or with -, it is read from standard input.
--max-impact limits each trade.`,
		Example: `  crosspool move road rail FREIGHT=100 --dry-run --json | crosspool workflow
  echo '{"carry":[{"from":"road","to":"rail","amounts":{"EUR":"5"}}]}' | crosspool workflow`,
		Args: cobra.MaximumNArgs(1),
	}
	command.ForClient(cmd, command.Trades, runWorkflow)
	cmd.ValidArgsFunction = nil // file names
	return cmd
}

func runWorkflow(s *command.Session, args []string) error {
	workflow, err := readWorkflow(s.Cmd.InOrStdin(), args)
	if err != nil {
		return err
	}
	switch {
	case workflow.ID == "":
		workflow.ID = s.ID
	case s.Cmd.Flags().Changed("id") && s.ID != workflow.ID:
		return command.Usagef("--id is %q, and the file's id is %q", s.ID, workflow.ID)
	default:
		s.ID, s.IDGiven = workflow.ID, !s.DryRun
	}
	if s.Cmd.Flags().Changed("slippage") {
		workflow.Slippage = &s.Slippage
	}
	if err := s.Dial(); err != nil {
		return err
	}
	if s.DryRun {
		return quoteWorkflow(s, workflow)
	}
	return s.ExecuteWorkflow(workflow)
}

func readWorkflow(in io.Reader, args []string) (workflow messages.Workflow, err error) {
	// Room for the largest request in UTF-32, or in a plan.
	const mostBytes = 16 * messages.MaxRequestBytes
	if len(args) == 0 && command.OnTerminal(in) {
		return workflow, command.Usagef("name a file, or pipe a workflow in")
	}
	name, data, err := command.ReadInput(in, append(args, "-")[0], mostBytes)
	if err != nil {
		return workflow, err
	}
	if len(data) > mostBytes {
		return workflow, fmt.Errorf("%s: is too large for a workflow, which has at most %d bytes", name, messages.MaxRequestBytes)
	}
	text, _, err := textfile.Decode(data)
	if err == nil {
		err = checkSyntax(text)
	}
	if err == nil {
		err = messages.Decode(workflowIn([]byte(text)), &workflow)
	}
	if err != nil {
		return workflow, fmt.Errorf("%s: %w", name, err)
	}
	return workflow, nil
}

// checkSyntax names the line of a fault, where the protocol would name the byte.
func checkSyntax(text string) error {
	if strings.TrimSpace(text) == "" {
		return errors.New("is empty")
	}
	err := json.Unmarshal([]byte(text), new(jsontext.Value), jsontext.AllowDuplicateNames(true))
	if fault, ok := errors.AsType[*jsontext.SyntacticError](err); ok {
		return fmt.Errorf("line %d is not valid JSON: %w", 1+strings.Count(text[:min(int(fault.ByteOffset), len(text))], "\n"), fault.Err)
	}
	return nil
}

// workflowIn returns the workflow of a plan, and anything else as it is.
func workflowIn(document []byte) []byte {
	var plan struct {
		OK       bool           `json:"ok"`
		Workflow jsontext.Value `json:"workflow"`
	}
	if json.Unmarshal(document, &plan) == nil && plan.OK && plan.Workflow != nil {
		return plan.Workflow
	}
	return document
}

func quoteWorkflow(s *command.Session, workflow messages.Workflow) error {
	quotes, err := s.CheckLegs(&workflow)
	if err != nil {
		return err
	}
	preview := struct {
		OK       bool               `json:"ok"`
		Workflow messages.Workflow  `json:"workflow"`
		Quotes   []messages.Receipt `json:"quotes"`
	}{OK: true, Workflow: workflow, Quotes: quotes}
	command.Show(s, &preview, func(w io.Writer) {
		fmt.Fprintln(w, "Dry run: workflow, funds and carries aside")
		command.PrintLegs(w, preview.Quotes, workflow.Carry)
		s.PrintSlotsOf(w, quotes...)
	})
	return nil
}
