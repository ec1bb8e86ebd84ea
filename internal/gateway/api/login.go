package api

import (
	"context"
	"crypto/subtle"
	"net/http"
	"strings"
	"sync"

	"github.com/crosspool/crosspool/internal/core/subjects"
	"github.com/crosspool/crosspool/internal/gateway/origin"
	"github.com/crosspool/crosspool/internal/gateway/token"
	"github.com/crosspool/crosspool/messages"
)

const accountHeader = "Crosspool-Account"

var (
	errOtherSite = messages.ErrNotPermitted.Errorf("an open market does not answer another site's page")
	errNoAccount = messages.ErrBadRequest.Errorf("account: is missing; in an open market, name it in a %s header", accountHeader)
)

// login is who sent a request. Only in an open market can it have no account.
type login struct {
	token.Grant
	// valid ends when the token is revoked.
	valid  context.Context
	revoke context.CancelFunc
}

func (who *login) mayUse(subject subjects.Subject) error {
	switch {
	case subject.Writes && who.ReadOnly:
		return messages.ErrNotPermitted.Errorf("this token is read-only")
	case subject.Personal() && who.Account == "":
		return errNoAccount
	}
	return nil
}

func (a *API) identify(r *http.Request) (*login, error) {
	named := strings.Join(r.Header.Values(accountHeader), ",")
	if a.open {
		return openLogin(r, named)
	}
	scheme, secret, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	if !strings.EqualFold(scheme, "Bearer") {
		return nil, withStatus(http.StatusUnauthorized, messages.ErrNotPermitted.Errorf("this market needs a token, in the header Authorization: Bearer TOKEN"))
	}
	who := a.logins.find(strings.TrimSpace(secret))
	switch {
	case who == nil:
		return nil, withStatus(http.StatusUnauthorized, messages.ErrNotPermitted.Errorf("the token is not known, or has been revoked"))
	case named != "" && !strings.EqualFold(named, who.Account):
		return nil, messages.ErrNotPermitted.Errorf("the token is that of %s, and %s names another account", who.Account, accountHeader)
	}
	return who, nil
}

func openLogin(r *http.Request, named string) (who *login, err error) {
	if origin.OtherSite(r) {
		return nil, errOtherSite
	}
	who = &login{valid: context.Background()}
	if named == "" {
		return who, nil
	}
	if who.Account, err = messages.Name(named); err != nil {
		return nil, messages.ErrBadRequest.Errorf("%s: %v", accountHeader, err)
	}
	return who, nil
}

// logins are the tokens in force. The start of a hash, which says nothing of the
// token, finds the candidates. The whole is then compared in constant time.
type logins struct {
	mu      sync.RWMutex
	byStart map[hashStart][]*login
}

type hashStart [4]byte

func (l *logins) find(secret string) *login {
	hash := token.HashOf(secret)
	l.mu.RLock()
	defer l.mu.RUnlock()
	for _, who := range l.byStart[hashStart(hash[:])] {
		if subtle.ConstantTimeCompare(who.Hash[:], hash[:]) == 1 {
			return who
		}
	}
	return nil
}

// set keeps the logins whose grant is unchanged, and revokes the others.
func (l *logins) set(grants []token.Grant) {
	l.mu.Lock()
	defer l.mu.Unlock()
	old := map[token.Grant]*login{}
	for _, candidates := range l.byStart {
		for _, who := range candidates {
			old[who.Grant] = who
		}
	}
	l.byStart = map[hashStart][]*login{}
	for _, grant := range grants {
		who := old[grant]
		delete(old, grant)
		if who == nil {
			who = &login{Grant: grant}
			who.valid, who.revoke = context.WithCancel(context.Background())
		}
		start := hashStart(grant.Hash[:])
		l.byStart[start] = append(l.byStart[start], who)
	}
	for _, who := range old {
		who.revoke()
	}
}
