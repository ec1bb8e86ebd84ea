package command

import (
	"fmt"
	"io"

	"github.com/crosspool/crosspool/internal/core/portfolio"
	"github.com/crosspool/crosspool/messages"
)

// ExecuteCarries executes a workflow of carries alone, which choose works out from
// the account's balances. asked is the same for any two runs that ask for the same
// thing. Whatever the balances, the workflow has a part in each of the pools.
func (s *Session) ExecuteCarries(asked []byte, pools []string, choose func() ([]messages.Carry, error)) (err error) {
	if err := s.Dial(); err != nil {
		return err
	}
	workflow := messages.Workflow{ID: s.ID, Intent: s.asIntent(s.Cmd.Name() + " " + string(asked))}
	if s.IDGiven {
		first, err := s.repeating(workflow.Intent).Workflow(pools)
		if first != nil || err != nil {
			return s.showWorkflow(first, err)
		}
	}
	if workflow.Carry, err = choose(); err != nil {
		return s.previewFailedAnywhere(workflow.Intent, err)
	}
	if s.DryRun {
		return s.showCarries(workflow.Carry, pools)
	}
	err = s.SendWorkflow(workflow)
	return s.locateFunds(err, func() portfolio.Needs {
		changes := map[string]messages.Holdings{}
		addCarries(changes, workflow.Carry)
		return portfolio.NeedsOf(changes)
	})
}

func (s *Session) showCarries(carries []messages.Carry, pools []string) error {
	for _, pool := range pools {
		state, err := s.Client.State(s.Step(), pool)
		if err != nil {
			return err
		}
		for _, token := range carries[0].Amounts.Tokens() {
			if _, listed := state.Token(token); !listed {
				return messages.ErrUnknownToken.Errorf("carry: %s does not list %s", pool, token)
			}
		}
	}
	preview := struct {
		OK       bool              `json:"ok"`
		Workflow messages.Workflow `json:"workflow"`
	}{true, messages.Workflow{Carry: carries}}
	Show(s, &preview, func(w io.Writer) {
		fmt.Fprintln(w, "Dry run:", s.Cmd.Name()+", funds aside")
		PrintLegs(w, nil, carries)
	})
	return nil
}
