package operate

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	"github.com/spf13/cobra"
	"golang.org/x/mod/sumdb/note"

	"github.com/crosspool/crosspool/internal/cli/command"
	"github.com/crosspool/crosspool/internal/core/codec"
	"github.com/crosspool/crosspool/internal/tools/audit"
	"github.com/crosspool/crosspool/internal/tools/seal"
)

// sealer is the seal command's flags.
type sealer struct {
	conn                *command.Connection
	key, chainURL, from string
	wait                time.Duration
	asJSON              bool

	// These are set by check.
	signers []note.Signer
	chain   *seal.Chain
}

func sealCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "seal FILE",
		Short: "Write a few lines that fix a market's whole history so far",
		Long: `Write the last record and hash of every journal, at one consistent moment, to a
new FILE. Give it to others: "crosspool audit --seal FILE" fails if the history up
to that moment is ever changed. It shows no account and no amount.

With --chain, the seal's hash is also sent to an Ethereum-compatible chain, which
dates it. That anchors the books and moves no money, apart from the chain's own
fee. The node at URL signs for ADDRESS, so Crosspool never sees that key.

The market may be running. With accounts, give an operator's key as --nkey.`,
		Example: `  crosspool seal december.seal
  crosspool seal december.seal --nkey operator.nk --key operator.nk
  crosspool seal december.seal --chain http://127.0.0.1:8545 --from 0xf39Fd6e51aad88F6F4ce6aB8827279cffFb92266`,
		Args: cobra.ExactArgs(1),
	}
	s, flags := new(sealer), cmd.Flags()
	flags.StringVar(&s.key, "key", "", "sign with the secret key in `FILE`: an NKEY seed, or a signed note's key")
	flags.StringVar(&s.chainURL, "chain", "", "anchor the seal through the JSON-RPC node at `URL`")
	flags.StringVar(&s.from, "from", "", "the `ADDRESS` that sends the anchor")
	flags.DurationVar(&s.wait, "wait", 5*time.Minute, "how long the chain may take to sign the anchor, and then to mine it")
	flags.BoolVar(&s.asJSON, "json", false, "describe the seal as JSON")
	s.conn = command.AddConnectionFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if args[0] == "" || args[0] == "-" {
			return command.Usagef("seal needs the name of a file")
		}
		err := s.check(cmd)
		if err != nil {
			return err
		}
		return s.run(cmd.Context(), cmd.OutOrStdout(), cmd.ErrOrStderr(), args[0])
	}
	return cmd
}

// check goes by which flags were given, so that an unset shell variable cannot
// quietly leave a seal unsigned or unanchored.
func (s *sealer) check(cmd *cobra.Command) (err error) {
	given := cmd.Flags().Changed
	switch {
	case given("chain") != given("from"):
		return command.Usagef("--chain and --from go together")
	case given("from") && !seal.IsAddress(s.from):
		return command.Usagef("--from takes an address, which is 0x and 40 hexadecimal digits")
	case s.wait <= 0:
		return command.Usagef("--wait must be above 0")
	case given("chain"):
		s.chain, err = seal.NewChain(s.chainURL)
		if err != nil {
			return command.Usagef("--chain: %v", err)
		}
	}
	if !given("key") {
		return nil
	}
	if err := command.CheckSecretFile("--key", s.key); err != nil {
		return err
	}
	secret, err := os.ReadFile(s.key)
	if err != nil {
		return fmt.Errorf("--key: %w", err)
	}
	signer, err := seal.NewSigner(secret)
	if err != nil {
		return fmt.Errorf("--key %s: %w", s.key, err)
	}
	s.signers = []note.Signer{signer}
	return nil
}

func (s *sealer) run(ctx context.Context, out, warnings io.Writer, path string) error {
	taken, err := s.save(ctx, path)
	if err != nil {
		return err
	}
	for _, name := range taken.Lost {
		fmt.Fprintf(warnings, "Warning: the market has lost the journal of %s, so this seal does not cover that history; keep your earlier seals.\n", name)
	}
	summary := summarize(taken)
	for _, signer := range s.signers {
		summary.Valid = append(summary.Valid, signer.Name())
	}
	if s.chain != nil {
		summary.Block, err = s.await(ctx, taken, path)
		if err != nil {
			return err
		}
	}
	if s.asJSON {
		fmt.Fprintf(out, "%s\n", codec.JSON(summary))
		return nil
	}
	fmt.Fprintf(out, "Sealed the market as of %s UTC in %s.\n", command.ClockText(taken.Taken), command.Printable(path))
	summary.print(out)
	return nil
}

// save makes the file first, so that no anchor is paid for that cannot be kept.
// It fills it before the anchor is mined, so that none is lost by waiting.
func (s *sealer) save(ctx context.Context, path string) (taken *seal.Seal, err error) {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o644)
	if errors.Is(err, fs.ErrExist) {
		return nil, fmt.Errorf("%s exists, and a seal replaces nothing, since an older seal is evidence; name another file", path)
	}
	if err != nil {
		return nil, err
	}
	defer func() {
		err = errors.Join(err, file.Close())
		if err != nil {
			_ = os.Remove(path) // The first error is the one that matters.
		}
	}()
	err = withStorage(ctx, s.conn, func(ctx context.Context, js jetstream.JetStream) (err error) {
		taken, err = seal.Take(ctx, js)
		return err
	})
	if err == nil && s.chain != nil {
		sending, cancel := context.WithTimeout(ctx, s.wait)
		defer cancel()
		err = s.chain.Send(sending, taken, s.from)
	}
	if err != nil {
		return nil, err
	}
	text, err := taken.Encode(s.signers...)
	if err != nil {
		return nil, err
	}
	_, err = file.Write(text)
	return taken, errors.Join(err, file.Sync())
}

func (s *sealer) await(ctx context.Context, taken *seal.Seal, path string) (*seal.Block, error) {
	ctx, cancel := context.WithTimeout(ctx, s.wait)
	defer cancel()
	block, err := s.chain.Await(ctx, taken)
	if fault, failed := errors.AsType[*audit.Fault](err); failed {
		return nil, fmt.Errorf("%s is saved, but %s; take another seal", path, fault.Cause)
	}
	if err != nil {
		return nil, &command.ExitError{
			Code: command.ExitUnknown, Err: fmt.Errorf("%s is saved and its anchor was sent, but %w", path, err),
			Advice: "check it later with: crosspool audit --seal " + path + " --chain URL",
		}
	}
	return &block, nil
}

// sealSummary is what seal and audit say of a seal.
type sealSummary struct {
	Taken    time.Time       `json:"taken"`
	Hash     string          `json:"hash"`
	Journals []sealedJournal `json:"journals"`
	Lost     []string        `json:"lost,omitzero"`
	seal.Signatures
	Anchor *seal.Anchor `json:"anchor,omitzero"`
	// Block is set if the anchor was found on its chain.
	Block      *seal.Block    `json:"block,omitzero"`
	Statements []seal.Checked `json:"statements,omitzero"`
}

type sealedJournal struct {
	Name    string `json:"name"`
	Records uint64 `json:"records"`
	Hash    string `json:"hash"`
}

func summarize(s *seal.Seal) *sealSummary {
	summary := &sealSummary{Taken: s.Taken, Hash: s.Hash().String(), Lost: s.Lost, Anchor: s.Anchor}
	for _, name := range s.Names() {
		summary.Journals = append(summary.Journals, sealedJournal{name, s.Heads[name].Number, s.Heads[name].Hash.String()})
	}
	return summary
}

func (s *sealSummary) print(w io.Writer) {
	for _, j := range s.Journals {
		fmt.Fprintf(w, "  %s up to record %d, hash %.16s\n", j.Name, j.Records, j.Hash)
	}
	for _, name := range s.Valid {
		fmt.Fprintf(w, "It is signed by %s.\n", command.Printable(name))
	}
	for _, name := range s.Unchecked {
		fmt.Fprintf(w, "A signature named %s was not checked; give its public key as --signer.\n", command.Printable(name))
	}
	if len(s.Valid)+len(s.Unchecked) == 0 {
		fmt.Fprintln(w, "It is not signed.")
	}
	if s.Block != nil {
		fmt.Fprintf(w, "It is anchored on chain %d, in block %d of %s UTC. That dates the books, and moves no money.\n  transaction %s\n  from %s\n",
			s.Anchor.Chain, s.Block.Number, command.ClockText(s.Block.Time), s.Anchor.Transaction, s.Anchor.From)
	} else if s.Anchor != nil {
		fmt.Fprintf(w, "Its anchor on chain %d was not checked; give a node of that chain as --chain.\n", s.Anchor.Chain)
	}
	for _, checked := range s.Statements {
		verdict := "agrees with it"
		if checked.HeadOnly {
			verdict = "shows no balance and no period, so only its head was checked"
		} else if checked.Later > 0 {
			verdict += fmt.Sprintf(", but was drawn up before the last %d of its period's movements", checked.Later)
		}
		fmt.Fprintf(w, "The statement of %s in %s %s.\n", command.Printable(checked.Account), checked.Pool, verdict)
	}
}
