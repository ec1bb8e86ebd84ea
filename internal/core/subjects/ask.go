package subjects

import (
	"strings"

	"github.com/crosspool/crosspool/messages"
)

const askPrefix = messages.Prefix + "ask."

// Ask returns the subject on which an account asks a public query in its own name,
// such as ask.quote.road.fleet for quote.road. The body and the answer are the same.
// A server checks only subjects, so only this form can give an account its own turn.
func Ask(query, accountName string) string {
	return askPrefix + strings.TrimPrefix(query, messages.Prefix) + "." + accountName
}

// Asked returns the name of the query in a subject from [Ask].
func Asked(subject string) string {
	name, _, _ := strings.Cut(strings.TrimPrefix(subject, askPrefix), ".")
	return name
}

// Asks returns the one subject that matches every [Ask] of a kind's queries.
func (k Kind) Asks(poolName, accountName string) string {
	if k == Coordinator {
		return Ask("*", accountName)
	}
	return Ask("*."+poolName, accountName)
}
