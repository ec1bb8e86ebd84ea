package dashboard

import (
	"context"
	"sync"
	"time"

	"golang.org/x/sync/singleflight"
)

// answerLife is how long one answer serves every browser that asks for it.
const answerLife = time.Second

// recent shares answers among browsers. It keeps one for each key.
type recent[Answer any] struct {
	reading singleflight.Group
	latest  sync.Map // of key to dated
}

type dated[Answer any] struct {
	answer *Answer
	made   time.Time
}

func (r *recent[Answer]) get(ctx context.Context, key string, read func(context.Context) (*Answer, error)) (*Answer, error) {
	if kept, ok := r.latest.Load(key); ok && time.Since(kept.(dated[Answer]).made) < answerLife {
		return kept.(dated[Answer]).answer, nil
	}
	answer, err, _ := r.reading.Do(key, func() (any, error) {
		// Others wait for this answer too, so it must outlast a browser that leaves.
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), queryPatience)
		defer cancel()
		answer, err := read(ctx)
		if err == nil {
			r.latest.Store(key, dated[Answer]{answer, time.Now()})
		}
		return answer, err
	})
	return answer.(*Answer), err
}
