package operate

import (
	"context"
	"fmt"
	"os"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	"github.com/spf13/cobra"
	"golang.org/x/mod/sumdb/note"

	"github.com/crosspool/crosspool/internal/cli/command"
	"github.com/crosspool/crosspool/internal/core/statement"
	"github.com/crosspool/crosspool/internal/tools/audit"
	"github.com/crosspool/crosspool/internal/tools/seal"
	"github.com/crosspool/crosspool/internal/values/textfile"
)

// sealCheck is the part of an audit that holds the market to a seal.
type sealCheck struct {
	path, signer, chainURL string
	statementPaths         []string

	// These are set by load. Without --seal, seal stays nil.
	seal       *seal.Seal
	signatures seal.Signatures
	chain      *seal.Chain
	claims     []*statement.Claim
}

func addSealFlags(cmd *cobra.Command) *sealCheck {
	c, flags := new(sealCheck), cmd.Flags()
	flags.StringVar(&c.path, "seal", "", "fail unless the history extends the seal in `FILE`")
	flags.StringVar(&c.signer, "signer", "", "fail unless this public `KEY` has signed the seal")
	flags.StringVar(&c.chainURL, "chain", "", "fail unless the JSON-RPC node at `URL` has the seal's anchor")
	flags.StringArrayVar(&c.statementPaths, "statement", nil, "fail unless the sealed history gives the statement in `FILE`; may be repeated")
	return c
}

// load reads the files before the long work begins. It goes by which flags were
// given, so that an unset shell variable cannot turn a check off.
func (c *sealCheck) load(cmd *cobra.Command) (err error) {
	given := cmd.Flags().Changed
	for _, flag := range []string{"signer", "chain", "statement"} {
		if given(flag) && !given("seal") {
			return command.Usagef("--%s needs --seal", flag)
		}
	}
	if !given("seal") {
		return nil
	}
	var signer note.Verifier
	if given("signer") {
		signer, err = seal.NewVerifier(c.signer)
		if err != nil {
			return command.Usagef("--signer: %v", err)
		}
	}
	if given("chain") {
		c.chain, err = seal.NewChain(c.chainURL)
		if err != nil {
			return command.Usagef("--chain: %v", err)
		}
	}
	file, err := os.ReadFile(c.path)
	if err != nil {
		return fmt.Errorf("--seal: %w", err)
	}
	c.seal, c.signatures, err = seal.Decode(file, signer)
	if err != nil {
		return fmt.Errorf("--seal %s: %w", c.path, err)
	}
	for _, path := range c.statementPaths {
		claims, err := readClaims(path)
		if err != nil {
			return fmt.Errorf("--statement %s: %w", path, err)
		}
		c.claims = append(c.claims, claims...)
	}
	return nil
}

func readClaims(path string) ([]*statement.Claim, error) {
	file, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	text, _, err := textfile.Decode(file)
	if err != nil {
		return nil, err
	}
	return statement.ReadClaims(text)
}

// run takes the report of an audit that has passed.
func (c *sealCheck) run(ctx context.Context, js jetstream.JetStream, audited *audit.Report, timeout time.Duration) (*sealSummary, error) {
	if err := c.seal.CheckExtended(ctx, js, audited); err != nil {
		return nil, err
	}
	summary := summarize(c.seal)
	summary.Signatures = c.signatures
	for _, claim := range c.claims {
		checked, err := c.seal.CheckStatement(ctx, js, claim)
		if err != nil {
			return nil, err
		}
		summary.Statements = append(summary.Statements, checked)
	}
	if c.chain == nil {
		return summary, nil
	}
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	block, err := c.chain.Check(ctx, c.seal)
	if err != nil {
		return nil, err
	}
	summary.Block = &block
	return summary, nil
}
