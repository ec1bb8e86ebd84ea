package client

import (
	"context"
	"fmt"

	"github.com/go-json-experiment/json"

	"github.com/crosspool/crosspool/messages"
)

// ReceiptFeed carries the answers to the account's requests that were published
// with no reply subject, by any program, and the refunds of its bookings that are cut.
type ReceiptFeed struct{ feed *feed }

// Answer is the answer to an operation or a workflow. One of Receipt, Workflow
// and Err is set.
type Answer struct {
	ID       string
	Receipt  *messages.Receipt
	Workflow *messages.WorkflowReceipt
	// Err is a [*messages.Error] or an [*OutcomeUnknownError].
	Err error
}

// SubscribeReceipts follows the account's answers until the feed or the client
// is closed. Those sent while the client is disconnected are lost.
func (c *Client) SubscribeReceipts() (*ReceiptFeed, error) {
	if err := c.needAccount(); err != nil {
		return nil, err
	}
	feed, err := c.follow(nil, messages.ReceiptSubject(c.account))
	if err != nil {
		return nil, err
	}
	return &ReceiptFeed{feed}, nil
}

// Publish sends an operation once, without waiting, and returns its id. The
// answer goes to the account's [ReceiptFeed]. If none comes, pass the operation
// and the id to [Client.Do].
func (c *Client) Publish(pool string, op messages.Operation) (id string, err error) {
	if pool, err = c.ownPool(pool); err != nil {
		return "", err
	}
	if op.ID == "" {
		op.ID = NewID()
	}
	body, err := encode(&op)
	if err != nil {
		return "", err
	}
	if err := c.nc.Publish(messages.OpSubject(pool, c.account), body); err != nil {
		return op.ID, &OutcomeUnknownError{ID: op.ID, Code: messages.ErrPending, Reason: "send: " + err.Error(), cause: err}
	}
	return op.ID, nil
}

// Next waits for an answer. An error that matches nats.ErrSlowConsumer says that
// answers were dropped because too many were unread, and the feed goes on.
func (f *ReceiptFeed) Next(ctx context.Context) (Answer, error) {
	msg, err := f.feed.next(ctx)
	if err != nil {
		return Answer{}, err
	}
	var wire struct {
		messages.Receipt
		Legs    []messages.Receipt `json:"legs"`
		Carries []messages.Receipt `json:"carries"`
		Error   *messages.Error    `json:"error"`
	}
	if err := json.Unmarshal(msg.Data, &wire); err != nil {
		return Answer{}, fmt.Errorf("decode answer: %w", err)
	}
	answer := Answer{ID: wire.ID}
	switch refusal := wire.Error; {
	case refusal != nil && (refusal.Code == messages.ErrPending || refusal.Code == messages.ErrIDTooOld):
		answer.Err = &OutcomeUnknownError{ID: wire.ID, Code: refusal.Code, Reason: refusal.Message}
	case refusal != nil:
		answer.Err = refusal
	case wire.Pool == "":
		answer.Workflow = &messages.WorkflowReceipt{OK: wire.OK, ID: wire.ID, Legs: wire.Legs, Carries: wire.Carries}
	default:
		answer.Receipt = &wire.Receipt
	}
	return answer, nil
}

// Close ends the feed.
func (f *ReceiptFeed) Close() { f.feed.close() }
