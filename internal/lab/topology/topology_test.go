package topology

import (
	"math"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
)

func load(t *testing.T, content string) (*Links, error) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "links.csv")
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return Load(path)
}

func TestLoadReadsFilesAsPeopleSaveThem(t *testing.T) {
	want := &Links{Names: []string{"2", "10"}, Delivery: [][]float64{{0, 0.75}, {0.5, 0}}}
	for name, content := range map[string]string{
		"clean":         "from,to,delivery\n2,10,0.75\n10,2,0.5\n",
		"no header":     "10,2,0.5\n2,10,0.75",
		"BOM and CRLF":  "\ufefffrom,to,delivery\r\n2,10,0.75\r\n10,2,0.5\r\n",
		"semicolons":    "From ; TO ; Delivery;\n2;10;0,75;\n;;;\n10;2;0,5;\n",
		"title":         "Site survey, spring, 2020\n\nfrom,to,delivery\n2,10,0.75\n# far\n10,2,0.5\n",
		"tabs, percent": "from\tto\tdelivery\n2\t10\t75 %\n10\t2\t50%\n",
		"spaces":        "2  10 0.75\n10 2  .5\n",
		"other columns": "note,delivery,to,from\nwall,\"0,75\",10,2\n,0.5,2,10\n",
		"repeated":      "from,to,delivery\n2,10,0.75\n2,2,1\nfrom,to,delivery\n10,2,0.5\n2,10,0.75\n",
	} {
		if got, err := load(t, content); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s: got %v, %v", name, got, err)
		}
	}
}

func TestLoadNamesWhatIsWrong(t *testing.T) {
	for content, want := range map[string]string{
		"":                                      "no links found",
		"from,to,delivery\n":                    "names 0 nodes",
		"from,to,delivery\n1,2,75\n":            `line 2: delivery "75"`,
		"from,to,delivery\n1,2,NaN\n":           `line 2: delivery "NaN"`,
		"from,to,delivery\n1,2,0,75\n":          "line 2: 4 cells",
		"from,to,delivery\n1,2\n":               `line 2: the "delivery" cell is missing`,
		"from,to,delivery\n1,2,0.5\n1,2,0.25\n": "line 3: the link from 1 to 2 was already given",
	} {
		if _, err := load(t, content); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", content, err, want)
		}
	}
}

func TestRoutesAvoidWeakAndOneWayLinks(t *testing.T) {
	l := Line(5, 0.5)
	l.Delivery[0][2], l.Delivery[2][0] = 0.1, 1 // costs 10, against 8 through node 1
	l.Delivery[3][4] = 0
	want := []Route{{-1, 0, 0}, {0, 1, 4}, {1, 2, 8}, {2, 3, 12}, {-1, 0, math.Inf(1)}}
	if got := l.Routes(0); !reflect.DeepEqual(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestGridJoinsOnlyNearestNeighbours(t *testing.T) {
	want := []float64{0, 0.75, 0, 0.75, 0, 0.75}
	if got := Grid(3, 2, 0.25).Delivery[4]; !reflect.DeepEqual(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestRandomIsConnectedAndEvenlyDense(t *testing.T) {
	for _, n := range []int{50, 250} {
		l := Random(n, 7)
		if !reflect.DeepEqual(l, Random(n, 7)) || reflect.DeepEqual(l, Random(n, 8)) {
			t.Errorf("%d nodes: the seed alone must decide the mesh", n)
		}
		usable := 0
		for i, route := range l.Routes(0) {
			if !route.Reaches() {
				t.Errorf("%d nodes: node %d is cut off", n, i)
			}
			for j := range n {
				if l.Delivery[i][j]*l.Delivery[j][i] >= usableLink {
					usable++
				}
			}
		}
		if mean := float64(usable) / float64(n); mean < 7 || mean > 12 {
			t.Errorf("%d nodes have %.1f usable neighbours each, want about 10", n, mean)
		}
	}
}
