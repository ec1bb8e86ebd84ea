package marketfile

import (
	"strings"

	bearer "github.com/crosspool/crosspool/internal/gateway/token"
	"github.com/crosspool/crosspool/internal/host/access"
	"github.com/crosspool/crosspool/internal/values/yamlfile"
	"github.com/crosspool/crosspool/messages"
)

// logins reads the accounts section. Each line is one way to act as an account: NAME has
// its key, and NAME/LABEL one of its tokens.
func (r *reader) logins(v yamlfile.Value, market *Market) {
	if v.Absent {
		return
	}
	if v.Given() {
		owners := map[string]string{}
		own := func(at yamlfile.Value, what, text, owner string) {
			if first, taken := owners[text]; taken {
				r.Fail(at, "is also the %s of %s; each account needs its own", what, first)
			}
			owners[text] = owner
		}
		for _, e := range r.Entries(v, "a map of accounts by name", loginName) {
			account, _, isToken := strings.Cut(e.Name, "/")
			if isToken {
				f := r.Fields(e.Value, "sha256", "read_only")
				grant := bearer.Grant{Account: account, Hash: yamlfile.Scalar(&r.Reader, f.Get("sha256"), "a token's hash", bearer.ParseHash), ReadOnly: r.readOnly(f.Get("read_only"))}
				own(f.Get("sha256"), "hash", grant.Hash.String(), e.Name)
				market.Tokens = append(market.Tokens, grant)
				continue
			}
			at := r.Fields(e.Value, "nkey").Get("nkey")
			key := yamlfile.Scalar(&r.Reader, at, "a public key", access.PublicKey)
			own(at, "key", key, account)
			market.Accounts = append(market.Accounts, access.Account{Name: account, NKey: key})
		}
	}
	// Deleting the last account must not be a way to let everyone in.
	if !market.HasAccounts() {
		r.Fail(v, "is empty; add an account, or remove the section for a market that is open to every local process")
	}
}

func loginName(text string) (string, error) {
	account, label, isToken := strings.Cut(text, "/")
	account, err := messages.Name(account)
	if err != nil || !isToken {
		return account, err
	}
	label, err = messages.Name(label)
	return account + "/" + label, err
}

// readOnly takes nothing but true and false, so that no slip gives a token the right to write.
func (r *reader) readOnly(v yamlfile.Value) bool {
	if v.Absent {
		return false
	}
	text := r.Text(v)
	if text != "true" && text != "false" {
		r.Fail(v, "must be true or false")
	}
	return text == "true"
}
