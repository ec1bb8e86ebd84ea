package audit

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/crosspool/crosspool/internal/storage/roster"
)

// checkRoster returns the market's identity, if every node that it has had still
// has its journal.
func checkRoster(ctx context.Context, js jetstream.JetStream) (id string, err error) {
	r := roster.Roster{JS: js}
	market, err := r.Read(ctx)
	if err != nil {
		return "", err
	}
	for _, name := range slices.Sorted(maps.Keys(market.Nodes)) {
		err := r.Verify(ctx, name, market.Nodes[name])
		if lost, ok := errors.AsType[*roster.LostError](err); ok {
			return "", place{name, lost.Record}.faultf("%s", lost.Cause)
		} else if err != nil {
			return "", err
		}
	}
	return market.ID, nil
}

// issuerWarnings names the tokens on whose issuer the journals disagree. That is
// no fault, since the first release allowed it and its data passes for ever.
func issuerWarnings(pools []*pool) (warnings []string) {
	named := map[string]map[string][]string{} // the pools by token and issuer
	for _, p := range pools {
		for _, token := range p.ledger.Rules().Tokens {
			if named[token.Token] == nil {
				named[token.Token] = map[string][]string{}
			}
			named[token.Token][token.Issuer] = append(named[token.Token][token.Issuer], p.name)
		}
	}
	for _, token := range slices.Sorted(maps.Keys(named)) {
		var each []string
		for _, issuer := range slices.Sorted(maps.Keys(named[token])) {
			each = append(each, roster.Issuer(issuer)+" in "+strings.Join(named[token][issuer], ", "))
		}
		if len(each) > 1 {
			warnings = append(warnings, fmt.Sprintf("%s has more than one issuer, so some of it may be forged: %s", token, strings.Join(each, "; ")))
		}
	}
	return warnings
}
