package subjects

import (
	"reflect"
	"strings"

	"github.com/crosspool/crosspool/messages"
)

// NewRequest returns an empty request, or nil if the subject takes no body.
func (s Subject) NewRequest() messages.Request {
	if s.Request == nil {
		return nil
	}
	return reflect.New(s.Request).Interface().(messages.Request)
}

// NamesPool reports whether the subject is that of one pool or calendar.
func (s Subject) NamesPool() bool { return strings.Contains(s.Pattern, pool) }

// IDOf returns the id in a request to a subject that writes. Every such request has one.
func IDOf(request messages.Request) *string {
	return reflect.ValueOf(request).Elem().FieldByName("ID").Addr().Interface().(*string)
}
