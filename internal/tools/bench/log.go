package bench

import (
	"context"
	"log/slog"

	"github.com/crosspool/crosspool/internal/storage/stream"
)

// withoutSyncWarning drops the warning that each of a run's many services would
// give. The report says it once.
type withoutSyncWarning struct{ slog.Handler }

func (h withoutSyncWarning) Handle(ctx context.Context, line slog.Record) error {
	if line.Message == stream.SyncWarning {
		return nil
	}
	return h.Handler.Handle(ctx, line)
}

func (h withoutSyncWarning) WithAttrs(attrs []slog.Attr) slog.Handler {
	return withoutSyncWarning{h.Handler.WithAttrs(attrs)}
}
