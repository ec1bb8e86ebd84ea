package blobs

import (
	"context"
	"encoding/json"
	"testing"
	"time"

	"github.com/crosspool/crosspool/internal/host/natsserver/natstest"
)

// A leaf link carries no message over max_payload, and is closed by one.
func TestSnapshotsCrossALeafLink(t *testing.T) {
	t.Parallel()
	_, leaf := natstest.HubAndLeaf(t, "jetstream {store_dir: DIR, domain: hub}", `default_js_domain {"$G": hub}`)
	natstest.AwaitInterest(t, leaf, "$JS.hub.API.INFO")
	s := open(t, natstest.Dial(t, leaf.ClientURL()), "road", 1)
	natstest.AwaitInterest(t, leaf, s.subject("any", "manifest"))
	ctx, cancel := context.WithTimeout(t.Context(), 20*time.Second)
	defer cancel()

	// The first release stored chunks of 768 KiB. One upload of those was abandoned.
	old := blob(768 << 10)
	sequence, err := s.stream.Publish(ctx, s.subject("old", "chunk.A"), old)
	must(t, err)
	encoded, err := json.Marshal(manifest{Upload: "A", Size: len(old), Digest: s.digest("old", old), Chunks: []uint64{sequence}})
	must(t, err)
	_, err = s.stream.Publish(ctx, s.subject("old", "manifest"), encoded)
	must(t, err)
	_, err = s.stream.Publish(ctx, s.subject("killed", "chunk.B"), old)
	must(t, err)

	s.abandoned = 0
	must(t, s.Put(ctx, "new", blob(2<<20)))
	wantBlob(t, s, "new", blob(2<<20))
	wantBlob(t, s, "old", old)
	wantUploads(t, s, 2)
}
