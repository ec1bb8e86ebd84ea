// Package filltest fills the fields of a struct by reflection, so that a test
// covers a field that was added after the test was written.
package filltest

import (
	"encoding"
	"iter"
	"reflect"
	"time"
)

// EachField yields, for each exported field, its name and a copy of base in which
// that field has a value that is not zero. A field that base has set is left as it is.
func EachField[Struct any](base Struct) iter.Seq2[string, *Struct] {
	return func(yield func(string, *Struct) bool) {
		for _, field := range reflect.VisibleFields(reflect.TypeFor[Struct]()) {
			if !field.IsExported() || field.Anonymous {
				continue
			}
			filled := base
			if value := reflect.ValueOf(&filled).Elem().FieldByIndex(field.Index); value.IsZero() {
				fill(value, 0)
			}
			if !yield(field.Name, &filled) {
				return
			}
		}
	}
}

// deepest stops the filling of a type that contains itself.
const deepest = 5

func fill(v reflect.Value, depth int) {
	if depth > deepest {
		return
	}
	switch v.Kind() {
	case reflect.Bool:
		v.SetBool(true)
	case reflect.String:
		v.SetString("1")
	case reflect.Pointer:
		v.Set(reflect.New(v.Type().Elem()))
		fill(v.Elem(), depth+1)
	case reflect.Slice:
		v.Set(reflect.MakeSlice(v.Type(), 1, 1))
		fill(v.Index(0), depth+1)
	case reflect.Array:
		fill(v.Index(0), depth+1)
	case reflect.Map:
		key, value := reflect.New(v.Type().Key()).Elem(), reflect.New(v.Type().Elem()).Elem()
		fill(key, depth+1)
		fill(value, depth+1)
		v.Set(reflect.MakeMap(v.Type()))
		v.SetMapIndex(key, value)
	case reflect.Struct:
		fillStruct(v, depth)
	default:
		v.Set(reflect.ValueOf(1).Convert(v.Type()))
	}
}

func fillStruct(v reflect.Value, depth int) {
	switch target := v.Addr().Interface().(type) {
	case *time.Time:
		*target = time.Date(2999, 1, 1, 0, 0, 0, 0, time.UTC)
	case encoding.TextUnmarshaler:
		err := target.UnmarshalText([]byte("0.01"))
		if err != nil {
			panic(err)
		}
	default:
		for i := range v.NumField() {
			if v.Type().Field(i).IsExported() {
				fill(v.Field(i), depth+1)
			}
		}
	}
}
