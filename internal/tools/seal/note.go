package seal

import (
	"errors"
	"fmt"
	"strings"

	"github.com/nats-io/nkeys"
	"golang.org/x/mod/sumdb/note"

	"github.com/crosspool/crosspool/internal/values/textfile"
)

// A seal's file is a signed note. Its keys are Ed25519, written either as NATS
// writes a user's or as package note does. A NATS key signs under its own public
// key as its name, so such a signature can be checked with nothing else at hand.

// NewSigner reads the content of a file with a secret key. Its error holds
// nothing of it.
func NewSigner(file []byte) (note.Signer, error) {
	text, _, _ := textfile.Decode(file) // What is not text is no key either.
	text = strings.TrimSpace(text)
	if signer, err := note.NewSigner(text); err == nil {
		return signer, nil
	}
	pair, err := nkeys.ParseDecoratedUserNKey([]byte(text + "\n"))
	if err != nil {
		return nil, errors.New("it does not hold a secret key, which is one line that starts with SU or PRIVATE+KEY+")
	}
	public, err := pair.PublicKey()
	if err != nil {
		return nil, err
	}
	verifier, err := NewVerifier(public)
	return natsSigner{verifier, pair}, err
}

// natsSigner has its name and key hash from its verifier.
type natsSigner struct {
	note.Verifier
	pair nkeys.KeyPair
}

func (s natsSigner) Sign(text []byte) ([]byte, error) { return s.pair.Sign(text) }

// NewVerifier reads a public key. Its error does not repeat the text, which may be
// a secret.
func NewVerifier(public string) (note.Verifier, error) {
	if key, err := nkeys.Decode(nkeys.PrefixByteUser, []byte(public)); err == nil {
		public, _ = note.NewEd25519VerifierKey(public, key) // One of the wrong length is refused below.
	}
	verifier, err := note.NewVerifier(public)
	if err != nil {
		return nil, errors.New("it is not a public key, which starts with U or has the form NAME+HASH+KEY")
	}
	return verifier, nil
}

// Encode returns the seal's file, signed by any number of keys.
func (s *Seal) Encode(signers ...note.Signer) ([]byte, error) {
	return note.Sign(&note.Note{Text: s.text()}, signers...)
}

// Signatures has the names under which a seal is signed.
type Signatures struct {
	// Valid were checked. For those in Unchecked, no key was at hand.
	Valid     []string `json:"signed_by,omitzero"`
	Unchecked []string `json:"unchecked_signatures,omitzero"`
}

// Decode reads a seal's file, also one that a mail program or an editor has saved
// in its own way. If required is not nil, that key must have signed it.
func Decode(file []byte, required note.Verifier) (*Seal, Signatures, error) {
	decoded, _, err := textfile.Decode(file)
	if err != nil {
		return nil, Signatures{}, err
	}
	var whole strings.Builder
	for line := range strings.Lines(strings.TrimSpace(decoded)) {
		fmt.Fprintln(&whole, strings.TrimSpace(line))
	}
	text, _, signed := strings.Cut(whole.String(), "\n\n")
	opened := &note.Note{Text: text}
	if signed && strings.HasPrefix(text, titlePrefix) {
		opened, err = openNote(whole.String(), required)
		if err != nil {
			return nil, Signatures{}, err
		}
	}
	s, err := parse(opened.Text)
	if err != nil {
		return nil, Signatures{}, err
	}
	signatures, err := signaturesOf(opened, required)
	return s, signatures, err
}

func openNote(file string, required note.Verifier) (*note.Note, error) {
	opened, err := note.Open([]byte(file), keyring{required})
	if unverified, ok := errors.AsType[*note.UnverifiedNoteError](err); ok {
		return unverified.Note, nil
	}
	if invalid, ok := errors.AsType[*note.InvalidSignatureError](err); ok {
		return nil, fmt.Errorf("it has been changed since %s signed it", invalid.Name)
	}
	if err != nil {
		return nil, errors.New("what follows its last empty line is not a list of signatures")
	}
	return opened, nil
}

func signaturesOf(opened *note.Note, required note.Verifier) (Signatures, error) {
	var signatures Signatures
	satisfied := required == nil
	for _, signature := range opened.Sigs {
		signatures.Valid = append(signatures.Valid, signature.Name)
		satisfied = satisfied || isKey(required, signature.Name, signature.Hash)
	}
	for _, signature := range opened.UnverifiedSigs {
		signatures.Unchecked = append(signatures.Unchecked, signature.Name)
	}
	if !satisfied {
		return Signatures{}, fmt.Errorf("it is not signed by %s", required.Name())
	}
	return signatures, nil
}

// keyring knows one key, if that is not nil, and every key that is its own name.
type keyring struct{ known note.Verifier }

func (k keyring) Verifier(name string, hash uint32) (note.Verifier, error) {
	if isKey(k.known, name, hash) {
		return k.known, nil
	}
	if named, _ := NewVerifier(name); isKey(named, name, hash) {
		return named, nil
	}
	return nil, &note.UnknownVerifierError{Name: name, KeyHash: hash}
}

func isKey(key note.Verifier, name string, hash uint32) bool {
	return key != nil && key.Name() == name && key.KeyHash() == hash
}
