package poolnode

import (
	"context"

	"github.com/google/uuid"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/crosspool/crosspool/internal/storage/blobs"
	"github.com/crosspool/crosspool/internal/storage/decisions"
	"github.com/crosspool/crosspool/internal/storage/journal"
	"github.com/crosspool/crosspool/internal/storage/lease"
	"github.com/crosspool/crosspool/internal/storage/roster"
	"github.com/crosspool/crosspool/internal/storage/snapshots"
	"github.com/crosspool/crosspool/internal/storage/stream"
)

func (n *Node) openStores(ctx context.Context, js jetstream.JetStream) error {
	pool, replicas := n.config.Genesis.Pool, n.config.Replicas
	n.roster, n.keeper = roster.Roster{JS: js, Replicas: replicas}, &snapshots.Keeper{Log: n.log}
	begun, err := n.admit(ctx, js)
	if err != nil {
		return err
	}
	// Every market has leases, so they come first: they show that the market is
	// in another JetStream domain before anything is made in this one.
	if n.lease, err = lease.Open(ctx, js, pool, replicas, uuid.New()); err != nil {
		return err
	}
	if n.journal, err = journal.Open(ctx, js, pool, replicas); err != nil {
		return err
	}
	if n.keeper.Store, err = blobs.Open(ctx, js, pool, replicas); err != nil {
		return err
	}
	if n.decisions, err = decisions.Open(ctx, js, replicas); err != nil || !begun {
		return err
	}
	n.adopt(ctx)
	condition, err := n.journal.Condition(ctx)
	if condition.Missing > 0 {
		n.log.Error("the journal has lost records, so it can be neither audited nor backed up", "missing", condition.Missing)
	}
	return err
}

// checkStores is a [service.Check] for all that the node needs in order to serve.
func (n *Node) checkStores(ctx context.Context) error {
	if err := n.lease.Check(ctx); err != nil {
		return err
	}
	if err := n.decisions.Check(ctx, n.log); err != nil {
		return err
	}
	_, err := n.journal.End(ctx)
	return err
}

// guard stops the node, so that it gives no more receipts, once its journal is no
// longer fit to keep what they promise.
func (n *Node) guard(ctx context.Context, js jetstream.JetStream) error {
	fault := stream.Watch(ctx, js, journal.StreamName(n.config.Genesis.Pool))
	if fault == nil {
		return nil
	}
	n.abort()
	return n.named(fault)
}
