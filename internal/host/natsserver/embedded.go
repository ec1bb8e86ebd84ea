package natsserver

import "github.com/crosspool/crosspool/internal/storage/stream"

var _ stream.Embedded = inProcess{}

// Subscriptions counts those that match a subject. All users share one account.
func (p inProcess) Subscriptions(subject string) int { return p.GlobalAccount().Interest(subject) }
