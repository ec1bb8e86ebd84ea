package journal

import (
	"errors"
	"fmt"
)

var (
	// ErrNotFound means that a pool has no journal, or that a record lies past its end.
	ErrNotFound = errors.New("not found")
	// ErrFenced means that another writer's record holds the place. The
	// caller's record is not in the journal and never will be.
	ErrFenced = errors.New("another writer has appended to the journal")
	// ErrNewerFormat means that a sound record is of a later format than [Version].
	ErrNewerFormat = errors.New("the journal was written by a newer Crosspool")
)

// DamageError reports a gap, a foreign record, a changed byte or a broken chain.
type DamageError struct {
	Pool   string
	Number uint64 // the first bad record; 0 from [Decode], which does not know the place
	Cause  string
}

func (e *DamageError) Error() string {
	if e.Number == 0 {
		return fmt.Sprintf("a record of pool %s is damaged: %s", e.Pool, e.Cause)
	}
	return fmt.Sprintf("the journal of pool %s is damaged at record %d: %s", e.Pool, e.Number, e.Cause)
}

func (j *Journal) damage(number uint64, format string, args ...any) error {
	return &DamageError{Pool: j.pool, Number: number, Cause: fmt.Sprintf(format, args...)}
}

func isDamage(err error) bool {
	_, ok := errors.AsType[*DamageError](err)
	return ok
}
