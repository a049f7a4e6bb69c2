package export

import (
	"bufio"
	"encoding/json"
	"fmt"
	"strconv"
	"strings"

	"github.com/necorpia/necorpia/internal/text/jsonvalue"
	"github.com/necorpia/necorpia/internal/text/printable"
	"github.com/necorpia/necorpia/sensing"
)

func writeJSONLines(out *bufio.Writer, readings Readings) error {
	return each(readings, func(r sensing.Reading) error {
		line, err := r.MarshalJSON()
		if err == nil {
			_, err = fmt.Fprintf(out, "%s\n", printable.JSON(line))
		}
		return err
	})
}

// writeArray writes the items of each reading, one a line, between open and end.
func writeArray(out *bufio.Writer, open, end string, readings Readings, items func(sensing.Reading) []any) error {
	separator := "\n"
	fmt.Fprint(out, open)
	err := each(readings, func(r sensing.Reading) error {
		for _, item := range items(r) {
			text, err := json.Marshal(item)
			if err == nil {
				_, err = fmt.Fprintf(out, "%s%s", separator, printable.JSON(text))
			}
			separator = ",\n"
			if err != nil {
				return err
			}
		}
		return nil
	})
	fmt.Fprintf(out, "\n%s\n", end)
	return err
}

// writeGeoJSON follows RFC 7946. A reading with no position has a null geometry.
func writeGeoJSON(out *bufio.Writer, readings Readings) error {
	type point struct {
		Type        string     `json:"type"`
		Coordinates [2]float64 `json:"coordinates"`
	}
	type feature struct {
		Type       string          `json:"type"`
		ID         sensing.ID      `json:"id"`
		Geometry   *point          `json:"geometry"`
		Properties sensing.Reading `json:"properties"`
	}
	return writeArray(out, `{"type":"FeatureCollection","features":[`, "]}", readings, func(r sensing.Reading) []any {
		f := feature{Type: "Feature", ID: r.ID, Properties: r}
		f.Properties.ID = sensing.ID{}
		f.Properties.Position = nil
		if r.Position != nil {
			f.Geometry = &point{Type: "Point", Coordinates: [2]float64{r.Position.Lon, r.Position.Lat}}
		}
		return []any{f}
	})
}

// writeSenML follows RFC 8428, in resolved form: each record stands alone.
func writeSenML(out *bufio.Writer, readings Readings) error {
	type record struct {
		Name   string          `json:"n"`
		Unit   string          `json:"u,omitempty"`
		Time   json.Number     `json:"t"`
		Number json.RawMessage `json:"v,omitempty"`
		Text   *string         `json:"vs,omitempty"`
		Truth  *bool           `json:"vb,omitempty"`
	}
	return writeArray(out, "[", "]", readings, func(r sensing.Reading) (records []any) {
		// SenML reads a time below 2^28, which is in 1978, as counting from now.
		if r.Time.Unix() < 1<<28 {
			return nil
		}
		at := json.Number(strconv.FormatFloat(float64(r.Time.UnixMilli())/1e3, 'f', -1, 64))
		add := func(name, unit string, value any) {
			item := record{
				Name: "necorpia:" + senmlName(r.Node) + "/" + senmlName(r.Sensor) + name,
				Unit: unit,
				Time: at,
			}
			switch value := value.(type) {
			case string:
				item.Text = &value
			case bool:
				item.Truth = &value
			default:
				item.Number = jsonvalue.Of(value)
			}
			records = append(records, item)
		}
		for _, field := range r.Values {
			add("/"+senmlName(field.Name), "", field.Value)
		}
		if r.Position != nil {
			add("", "lat", r.Position.Lat)
			add("", "lon", r.Position.Lon)
		}
		if r.Uncertain {
			add("//time_uncertain", "", true)
		}
		return records
	})
}

// senmlName keeps to the characters that a name may have; :XX stands for a byte.
func senmlName(text string) string {
	var name strings.Builder
	for _, b := range []byte(text) {
		alphanumeric := 'a' <= b && b <= 'z' || 'A' <= b && b <= 'Z' || '0' <= b && b <= '9'
		if alphanumeric || strings.IndexByte("-._", b) >= 0 {
			name.WriteByte(b)
		} else {
			fmt.Fprintf(&name, ":%02X", b)
		}
	}
	return name.String()
}
