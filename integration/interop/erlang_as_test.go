//go:build interop

package interop_test

import (
	"fmt"
	"io"
	"net/url"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// erlangAS drives testdata/as.escript.
type erlangAS struct {
	*program

	input io.WriteCloser
	taken map[string]int // how many lines of each name the test has read
}

func startErlang(t *testing.T, dictionary, host string, transport ...string) *erlangAS {
	t.Helper()
	script, err := filepath.Abs("testdata/as.escript")
	must(t, err)
	dictionary, err = filepath.Abs(dictionary)
	must(t, err)
	p := prepare(t, "escript", append([]string{script, dictionary, host}, transport...)...)
	input, err := p.StdinPipe()
	must(t, err)
	return &erlangAS{program: p.start(), input: input, taken: map[string]int{}}
}

// decoded is a message as Erlang read it, or an event. A member of a group is under "Group/Member".
type decoded struct {
	url.Values

	t *testing.T
}

// next waits for the oldest unread message or event of this name.
func (as *erlangAS) next(name string) decoded {
	as.t.Helper()
	var queries []string
	as.await(name, func(output string) bool {
		queries = nil
		for line := range strings.Lines(output) {
			if query, ok := strings.CutPrefix(line, "> "+name+" "); ok && strings.HasSuffix(query, "\n") {
				queries = append(queries, strings.TrimSpace(query))
			}
		}
		return len(queries) > as.taken[name]
	})
	values, err := url.ParseQuery(queries[as.taken[name]])
	must(as.t, err)
	as.taken[name]++
	return decoded{values, as.t}
}

// send takes each AVP as an association of an Erlang map.
func (as *erlangAS) send(command string, avps ...string) {
	as.t.Helper()
	_, err := fmt.Fprintf(as.input, "{'%s', #{%s}}.\n", command, strings.Join(avps, ", "))
	must(as.t, err)
}

// receive is next for a message that must decode with no error.
func (as *erlangAS) receive(name string) decoded {
	as.t.Helper()
	return as.next(name).expect("error")
}

// do sends a request and receives its answer.
func (as *erlangAS) do(command string, avps ...string) decoded {
	as.t.Helper()
	as.send(command, avps...)
	return as.receive(strings.TrimSuffix(command, "R") + "A")
}

// disconnect has the AS send a DPR and end.
func (as *erlangAS) disconnect() {
	as.t.Helper()
	must(as.t, as.input.Close())
	as.awaitSuccess()
}

// expect checks all the values at a path. With none, it must be absent.
func (d decoded) expect(path string, want ...string) decoded {
	d.t.Helper()
	if got := d.Values[path]; !slices.Equal(got, want) {
		d.t.Fatalf("%s is %q, want %q, in %q", path, got, want, d.Values)
	}
	return d
}

func (d decoded) userDataHas(parts ...string) decoded {
	d.t.Helper()
	const path = "User-Data"
	for _, part := range parts {
		if !strings.Contains(d.Get(path), part) {
			d.t.Fatalf("%s lacks %q, in %q", path, part, d.Values)
		}
	}
	return d
}

func (d decoded) result(code string) decoded {
	d.t.Helper()
	return d.expect("Result-Code", code).expect("Experimental-Result/Experimental-Result-Code")
}

func (d decoded) experimental(code string) decoded {
	d.t.Helper()
	return d.expect("Experimental-Result/Experimental-Result-Code", code).
		expect("Experimental-Result/Vendor-Id", "10415").expect("Result-Code")
}
