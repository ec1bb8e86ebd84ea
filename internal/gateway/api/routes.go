package api

import (
	"net/http"
	"reflect"
	"strings"
	"time"

	"github.com/crosspool/crosspool/internal/core/subjects"
)

// route is one way to reach a subject.
type route struct {
	subject      subjects.Subject
	method, path string
	// collection is pools or calendars, if the path starts with one of those.
	collection string
	// fields are the query parameters of a GET.
	fields map[string]reflect.Type
}

// pathWords has the subjects whose path does not end in their own name.
var pathWords = map[string]string{
	"op": "/operations", "workflow": "/workflows", "state": "",
	"price": "/prices", "calendar": "/calendar-updates", "receipt": "/receipts",
}

// routesOf gives each subject its routes. One that only reads, and whose request fits a
// query string, is a GET. Any other is a POST.
func routesOf(list []subjects.Subject) (routes []route) {
	for _, subject := range list {
		word, renamed := pathWords[subject.Name()]
		if !renamed {
			word = "/" + subject.Name()
		}
		r := route{subject: subject, method: http.MethodPost}
		if fields, fit := queryFields(subject); fit && !subject.Writes {
			r.method, r.fields = http.MethodGet, fields
		}
		if subject.Kind != subjects.Node && word != "/pools" {
			r.path = "/v1" + word
			routes = append(routes, r)
			continue
		}
		for _, r.collection = range []string{"pools", "calendars"} {
			r.path = "/v1/" + r.collection
			if subject.NamesPool() {
				r.path += "/{name}" + word
			}
			routes = append(routes, r)
		}
	}
	return routes
}

// queryFields returns the types of a request's fields by their names in JSON, and
// whether each is a single value.
func queryFields(subject subjects.Subject) (fields map[string]reflect.Type, fit bool) {
	fields = map[string]reflect.Type{}
	if subject.Request == nil {
		return fields, true
	}
	for field := range subject.Request.Fields() {
		isText := field.Type.Kind() == reflect.String || field.Type == timeType
		if !isText && !isBare(field.Type) {
			return nil, false
		}
		name, _, _ := strings.Cut(field.Tag.Get("json"), ",")
		fields[name] = field.Type
	}
	return fields, true
}

var timeType = reflect.TypeFor[time.Time]()

// isBare reports whether JSON writes a type without quotes.
func isBare(t reflect.Type) bool { return reflect.Bool <= t.Kind() && t.Kind() <= reflect.Uint64 }
