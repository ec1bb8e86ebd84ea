package stream

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

var (
	// ErrNoMessage means that the stream's leader holds no such message.
	ErrNoMessage = errors.New("no such message")
	// ErrNoJetStream means that the server or the account has no JetStream.
	ErrNoJetStream = errors.New("JetStream is not enabled on the NATS server, or not for this account")

	errNoLeader = errors.New("the stream has no leader")
)

// The server's error codes for which the client library has no name.
const (
	codeAccountFull         jetstream.ErrorCode = 10002
	codeIncomplete          jetstream.ErrorCode = 10004
	codeNoPeers             jetstream.ErrorCode = 10005
	codeUnavailable         jetstream.ErrorCode = 10008
	codeNotLeader           jetstream.ErrorCode = 10009
	codeServerFull          jetstream.ErrorCode = 10023
	codeSequenceNotFound    jetstream.ErrorCode = 10043
	codeStorageFull         jetstream.ErrorCode = 10047
	codeDeleteFailed        jetstream.ErrorCode = 10057
	codeNeedsCluster        jetstream.ErrorCode = 10074
	codeStoreFailed         jetstream.ErrorCode = 10077
	codeNeedsMaxBytes       jetstream.ErrorCode = 10113
	codeOffline             jetstream.ErrorCode = 10118
	codeMoving              jetstream.ErrorCode = 10124
	codeWriteInFlight       jetstream.ErrorCode = 10158
	codeWrongSequenceOrBusy jetstream.ErrorCode = 10164
	codeReconfiguring       jetstream.ErrorCode = 10226
)

// IsConflict reports whether a conditional write was refused for its condition.
// On a cluster that may mean only that another write was in flight.
func IsConflict(err error) bool {
	return hasCode(err, jetstream.JSErrCodeStreamWrongLastSequence, codeWrongSequenceOrBusy)
}

// IsFull reports whether a write was refused for want of room in the stream,
// the account or the server.
func IsFull(err error) bool {
	return hasCode(err, codeAccountFull, codeServerFull, codeStorageFull, codeStoreFailed)
}

// IsTransient reports whether an error is one that a server's death or an
// election causes, so that the same call may succeed later.
func IsTransient(err error) bool {
	return errors.Is(err, context.DeadlineExceeded) || errors.Is(err, errNoLeader) || errors.Is(err, errCopying) ||
		errors.Is(err, nats.ErrTimeout) || errors.Is(err, nats.ErrDisconnected) ||
		errors.Is(err, nats.ErrConnectionReconnecting) || errors.Is(err, nats.ErrReconnectBufExceeded) ||
		lacksJetStream(err) ||
		hasCode(err, codeIncomplete, codeNoPeers, codeUnavailable, codeNotLeader,
			codeOffline, codeMoving, codeWriteInFlight, codeReconfiguring)
}

// lacksJetStream is also true of a server that is starting or stopping.
func lacksJetStream(err error) bool {
	return errors.Is(err, nats.ErrNoResponders) ||
		hasCode(err, jetstream.JSErrCodeJetStreamNotEnabled, jetstream.JSErrCodeJetStreamNotEnabledForAccount)
}

func hasCode(err error, codes ...jetstream.ErrorCode) bool {
	api, ok := errors.AsType[*jetstream.APIError](err)
	return ok && slices.Contains(codes, api.ErrorCode)
}

// replyError returns the error in a JetStream reply, if it has one.
func replyError(data []byte) error {
	if !bytes.Contains(data, []byte(`"error"`)) {
		return nil
	}
	var reply struct {
		Error *jetstream.APIError `json:"error"`
	}
	if err := json.Unmarshal(data, &reply); err != nil {
		return err
	}
	if reply.Error != nil {
		return reply.Error
	}
	return nil
}

// deniedSince explains a timeout by a permissions violation that mentions one of
// the clues, if the connection has had one since its last error was before. The
// server answers a denied request in no other way.
func deniedSince(nc *nats.Conn, before error, clues ...string) error {
	last := nc.LastError()
	if !errors.Is(last, nats.ErrPermissionViolation) || errors.Is(last, before) {
		return nil
	}
	if !slices.ContainsFunc(clues, func(clue string) bool { return strings.Contains(last.Error(), clue) }) {
		return nil
	}
	return fmt.Errorf("this NATS user may not use Crosspool's storage: %w", last)
}
