package codec

import (
	"crypto/sha256"

	"github.com/crosspool/crosspool/messages"
)

// Digest stands for the content of a normalized request, so that a repeat can be
// told from another request with the same id. A collision could only show an
// account its own earlier answer, so 64 bits are enough.
type Digest [8]byte

// OperationDigest returns the digest of an operation.
func OperationDigest(op *messages.Operation) Digest {
	if op.Intent != "" {
		op = &messages.Operation{Intent: op.Intent}
	}
	const usualSize = 128
	return digestOf(AppendOperation(make([]byte, 0, usualSize), op))
}

// WorkflowDigest returns the digest of a normalized workflow.
func WorkflowDigest(w *messages.Workflow) Digest {
	if w.Intent != "" {
		w = &messages.Workflow{Intent: w.Intent}
	}
	type leg struct {
		Pool      string `cbor:"1,keyasint"`
		Operation Raw    `cbor:"2,keyasint"`
	}
	content := struct {
		*messages.Workflow
		Legs []leg `cbor:"2,keyasint,omitempty"`
	}{w, make([]leg, len(w.Legs))}
	for i := range w.Legs {
		content.Legs[i] = leg{w.Legs[i].Pool, RawOperation(&w.Legs[i].Operation)}
	}
	return digestOf(Encode(&content))
}

func digestOf(content []byte) Digest {
	sum := sha256.Sum256(content)
	return Digest(sum[:])
}
