package market

import (
	"context"
	"fmt"
	"log/slog"
	"strings"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/crosspool/crosspool/internal/storage/stream"
)

// stopAgeing takes any max_age off the market's streams. Services refuse to run
// with one, and the server stops with them, so nobody else could undo it.
func stopAgeing(ctx context.Context, js jetstream.JetStream, log *slog.Logger) error {
	var ageing []jetstream.StreamConfig
	streams := js.ListStreams(ctx)
	for info := range streams.Info() {
		if strings.HasPrefix(info.Config.Name, stream.StreamPrefix) && info.Config.MaxAge > 0 {
			ageing = append(ageing, info.Config)
		}
	}
	if err := streams.Err(); err != nil {
		return fmt.Errorf("list the streams: %w", err)
	}
	for _, config := range ageing {
		age := config.MaxAge
		config.MaxAge = 0
		_, err := js.UpdateStream(ctx, config)
		if err != nil {
			return fmt.Errorf("take the max_age off stream %s: %w", config.Name, err)
		}
		log.Warn("took a max_age off a stream; it may have dropped messages, so audit the market", "stream", config.Name, "max_age", age)
	}
	return nil
}
