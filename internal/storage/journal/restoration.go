package journal

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/crosspool/crosspool/internal/storage/stream"
)

// Restoration rebuilds a server's journals. From its beginning until it is
// finished, an empty stream marks them as incomplete and [Open] refuses them.
type Restoration struct {
	js       jetstream.JetStream
	replicas int
}

// ErrRestoring means that the journals are not whole, and must not be used.
var ErrRestoring = errors.New("a restore is under way or was interrupted; let it finish, or run `crosspool restore` again with the same backup")

const (
	markName        = stream.StreamPrefix + "RESTORING"
	markDescription = "Crosspool: the unfinished restore of "
)

// Restoring returns the source of the unfinished restoration, or "" if there is none.
func Restoring(ctx context.Context, js jetstream.JetStream) (source string, err error) {
	mark, err := stream.Setup(ctx, js, func(ctx context.Context) (jetstream.Stream, error) { return js.Stream(ctx, markName) })
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		return "", nil
	} else if err != nil {
		return "", fmt.Errorf("open the journals: %w", err)
	}
	if source = strings.TrimPrefix(mark.CachedInfo().Config.Description, markDescription); source == "" {
		return "", ErrRestoring
	}
	return source, nil
}

// CheckWhole returns [ErrRestoring] while a restoration is unfinished.
func CheckWhole(ctx context.Context, js jetstream.JetStream) error {
	source, err := Restoring(ctx, js)
	if source != "" {
		return ErrRestoring
	}
	return err
}

// BeginRestoration begins one, or takes up the unfinished one of the same source.
func BeginRestoration(ctx context.Context, js jetstream.JetStream, source string, replicas int) (*Restoration, error) {
	_, err := stream.Open(ctx, js, jetstream.StreamConfig{
		Name: markName, Description: markDescription + source, Subjects: []string{stream.SubjectPrefix + "restoring"}, Replicas: replicas,
	})
	if err != nil {
		return nil, fmt.Errorf("begin the restore: %w", err)
	}
	begun, err := Restoring(ctx, js)
	if err == nil && begun != source {
		err = fmt.Errorf("the target holds an unfinished restore of %s, and this is %s; finish that one, or use an empty target", begun, source)
	}
	return &Restoration{js: js, replicas: replicas}, err
}

// Finish lets the journals be opened.
func (r *Restoration) Finish(ctx context.Context) error {
	err := stream.Do(ctx, func(ctx context.Context) error { return r.js.DeleteStream(ctx, markName) })
	if err != nil && !errors.Is(err, jetstream.ErrStreamNotFound) {
		return fmt.Errorf("finish the restore: %w", err)
	}
	return nil
}
