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

// WorkflowDigest returns the digest of a workflow.
func WorkflowDigest(w *messages.Workflow) Digest {
	if w.Intent != "" {
		w = &messages.Workflow{Intent: w.Intent}
	}
	return digestOf(Encode(w))
}

func digestOf(content []byte) Digest {
	sum := sha256.Sum256(content)
	return Digest(sum[:])
}
