package bench

import (
	"bufio"
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"strconv"
	"strings"
	"time"
)

// Population is the users that the load is spread over, uniformly at random.
type Population struct {
	// Identity is a public identity with "{n}" in place of the user's number.
	Identity     string
	First, Count int
	// ServiceIndication names the repository data, which the generator overwrites.
	ServiceIndication string
	DataBytes         int
}

// Check reports a Population that can't be used.
func (p Population) Check() error {
	switch {
	case p.Count < 1 || p.First < 0:
		return fmt.Errorf("there must be at least one user, numbered from 0 up; not %d from %d", p.Count, p.First)
	case p.Count > 1 && !strings.Contains(p.Identity, "{n}"):
		return fmt.Errorf("the identity %q needs {n} where each user's number goes", p.Identity)
	}
	return nil
}

// identity returns that of the i-th user, counted from 0.
func (p Population) identity(i int) string {
	return strings.ReplaceAll(p.Identity, "{n}", strconv.Itoa(p.First+i))
}

// marker is in every version of the i-th user's data, so that an answer with another user's is noticed.
func (p Population) marker(i int) string { return `<bench user="` + strconv.Itoa(p.First+i) + `"` }

const (
	sentAttribute = ` sent="`
	rule          = `<rule id="cfb"><conditions><busy/></conditions><forward-to><target>tel:+15550100</target></forward-to></rule>`
	closingTag    = `</bench>`
)

// serviceData returns a document of DataBytes, or the few bytes more that its frame needs, which says when it was sent.
func (p Population) serviceData(i int, sent time.Time) string {
	var b strings.Builder
	b.Grow(p.DataBytes)
	b.WriteString(p.marker(i) + sentAttribute + strconv.FormatInt(sent.UnixMicro(), 10) + `">`)
	for b.Len()+len(rule)+len(closingTag) <= p.DataBytes {
		b.WriteString(rule)
	}
	for b.Len()+len(closingTag) < p.DataBytes {
		b.WriteByte(' ')
	}
	b.WriteString(closingTag)
	return b.String()
}

// sentAt reads the time that serviceData put in a document.
func sentAt(userData []byte) (time.Time, bool) {
	_, rest, _ := bytes.Cut(userData, []byte(sentAttribute))
	digits, _, _ := bytes.Cut(rest, []byte(`"`))
	micros, err := strconv.ParseInt(string(digits), 10, 64)
	return time.UnixMicro(micros), err == nil
}

// WriteSubscribers writes the population in the JSON Lines of pghss import. Each subscriber is a registered mobile
// user with a SIM, a number, a SIP and a tel identity, and repository data.
func (p Population) WriteSubscribers(out io.Writer) error {
	type object = map[string]any
	w := bufio.NewWriter(out)
	encoder := json.NewEncoder(w)
	encoder.SetEscapeHTML(false)
	for i := range p.Count {
		n := p.First + i
		private, msisdn := p.privateIdentity(i), fmt.Sprintf("999%010d", n)
		public := func(identity string) object {
			return object{"identity": identity, "implicit_set": "main", "alias_set": "main", "registrations": object{private: "registered"}}
		}
		sip := public(p.identity(i))
		sip["repository_data"] = []object{{"service_indication": p.ServiceIndication, "service_data": p.serviceData(i, time.UnixMicro(0))}}
		err := encoder.Encode(object{"subscribers": []object{{
			"name":       fmt.Sprintf("bench-%d", n),
			"scscf_name": "sip:scscf.ims.example.org",
			"private_identities": []object{{
				"identity": private, "imsi": fmt.Sprintf("99999%010d", n), "msisdn": msisdn,
				"auth": object{"k": fmt.Sprintf("%032x", n), "opc": fmt.Sprintf("%032x", n), "amf": "8000"},
			}},
			"public_identities": []object{sip, public("tel:+" + msisdn)},
		}}})
		if err != nil {
			return err
		}
	}
	return w.Flush()
}

// privateIdentity is the public one without its scheme.
func (p Population) privateIdentity(i int) string {
	_, rest, _ := strings.Cut(p.identity(i), ":")
	return rest
}
