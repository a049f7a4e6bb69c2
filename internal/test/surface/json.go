package surface

import (
	"encoding/json"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/necorpia/necorpia/internal/test/need"
)

// AnyText is every string and map key of a value from Full. In the list it stands for a name that users choose.
const AnyText = "*"

// Full returns a T in which nothing exported is empty, so that nothing is left out when it
// is written. Each slice and map has one element. T must not contain itself.
func Full[T any]() T {
	var value T
	fill(reflect.ValueOf(&value).Elem())
	return value
}

func fill(v reflect.Value) {
	switch {
	case v.Type() == reflect.TypeFor[time.Time]():
		v.Set(reflect.ValueOf(time.Unix(1, 0)))
	case v.Type() == reflect.TypeFor[json.RawMessage]():
		v.SetBytes([]byte("1"))
	case v.CanInt(), v.CanUint(), v.CanFloat():
		v.Set(reflect.ValueOf(1).Convert(v.Type()))
	case v.Kind() == reflect.Bool:
		v.SetBool(true)
	case v.Kind() == reflect.String:
		v.SetString(AnyText)
	case v.Type() == reflect.TypeFor[any]():
		v.Set(reflect.ValueOf(1.0))
	default:
		fillParts(v)
	}
}

func fillParts(v reflect.Value) {
	switch v.Kind() {
	case reflect.Pointer:
		v.Set(reflect.New(v.Type().Elem()))
		fill(v.Elem())
	case reflect.Slice:
		v.Set(reflect.MakeSlice(v.Type(), 1, 1))
		fill(v.Index(0))
	case reflect.Array:
		for i := range v.Len() {
			fill(v.Index(i))
		}
	case reflect.Map:
		key := reflect.New(v.Type().Key()).Elem()
		element := reflect.New(v.Type().Elem()).Elem()
		fill(key)
		fill(element)
		v.Set(reflect.MakeMap(v.Type()))
		v.SetMapIndex(key, element)
	case reflect.Struct:
		for i := range v.NumField() {
			// JSON also has the exported fields of an embedded struct whose type is not exported.
			field := v.Type().Field(i)
			if field.IsExported() || field.Anonymous && field.Type.Kind() == reflect.Struct {
				fill(v.Field(i))
			}
		}
	}
}

// JSON returns an item for each field that a T can have as JSON: the output's name, the
// field's path as jq writes it, and its type.
func JSON[T any](t testing.TB, output string) []string {
	t.Helper()
	text, err := json.Marshal(Full[T]())
	need.NoError(t, err)
	var decoded any
	need.NoError(t, json.Unmarshal(text, &decoded))
	return slices.Sorted(slices.Values(leaves(output+" ", decoded)))
}

func leaves(path string, decoded any) (items []string) {
	switch value := decoded.(type) {
	case map[string]any:
		for name, member := range value {
			items = append(items, leaves(path+"."+name, member)...)
		}
		return items
	case []any:
		return leaves(path+"[]", value[0])
	case string:
		return []string{path + " string"}
	case float64:
		return []string{path + " number"}
	case bool:
		return []string{path + " boolean"}
	default:
		return []string{path + " null"}
	}
}
