package seal

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strconv"

	"github.com/go-json-experiment/json"
)

// Chain is a node of an Ethereum-compatible chain, reached by JSON-RPC.
type Chain struct{ url *url.URL }

// maxAnswerBytes is far above a block with only its transactions' hashes.
const maxAnswerBytes = 16 << 20

// rpcClient talks to the node that was named, and no other.
var rpcClient = &http.Client{CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }}

// NewChain does not connect. No error of a Chain has its URL, which often holds a key.
func NewChain(rawURL string) (*Chain, error) {
	u, err := url.Parse(rawURL)
	if err != nil || u.Host == "" || u.Scheme != "http" && u.Scheme != "https" {
		return nil, errors.New("it is not an HTTP URL, such as http://127.0.0.1:8545")
	}
	return &Chain{url: u}, nil
}

func (c *Chain) String() string { return "the chain's node at " + c.url.Host }

// quantity is a number as JSON-RPC writes it, such as "0x2a".
type quantity uint64

func (q *quantity) UnmarshalText(text []byte) error {
	number, err := strconv.ParseUint(string(text), 0, 64)
	*q = quantity(number)
	return err
}

// call makes one try. A result of null gives the zero value.
func call[Result any](ctx context.Context, c *Chain, method string, params ...any) (Result, error) {
	var answer struct {
		Version string `json:"jsonrpc"`
		Result  Result `json:"result"`
		Error   *struct {
			Message string `json:"message"`
		} `json:"error"`
	}
	response, err := c.post(ctx, map[string]any{"jsonrpc": "2.0", "id": 1, "method": method, "params": params})
	if err != nil {
		return answer.Result, fmt.Errorf("%s does not answer %s: %w", c, method, err)
	}
	defer response.Body.Close() //nolint:errcheck // It was only read.
	err = json.UnmarshalRead(io.LimitReader(response.Body, maxAnswerBytes), &answer)
	switch {
	case answer.Error != nil:
		return answer.Result, fmt.Errorf("%s refuses %s: %.300q", c, method, answer.Error.Message)
	case err != nil || answer.Version == "":
		return answer.Result, fmt.Errorf("%s answers %s with HTTP status %d and no JSON-RPC result that can be read", c, method, response.StatusCode)
	}
	return answer.Result, nil
}

func (c *Chain) post(ctx context.Context, message map[string]any) (*http.Response, error) {
	body, err := json.Marshal(message)
	if err != nil {
		return nil, err
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, c.url.String(), bytes.NewReader(body))
	if err != nil {
		return nil, err
	}
	request.Header.Set("Content-Type", "application/json")
	response, err := rpcClient.Do(request)
	if withURL, ok := errors.AsType[*url.Error](err); ok {
		return nil, withURL.Err
	}
	return response, err
}
