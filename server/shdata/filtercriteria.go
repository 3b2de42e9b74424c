package shdata

import (
	"math"
	"slices"
	"strings"

	"pghss/server/identity"
)

// FilterCriteria is one InitialFilterCriteria element.
type FilterCriteria struct {
	Priority int
	// ServerName is the application server's SIP URI as written, not in canonical form.
	ServerName string
	// XML is ready for IFCs.
	XML string
}

// ParseFilterCriteria checks one InitialFilterCriteria element against tInitialFilterCriteria (TS 29.328 table D.2).
// Positions in errors count from the first character that isn't white space.
func ParseFilterCriteria(xml string) (FilterCriteria, error) {
	src := strings.Trim(strings.TrimPrefix(xml, byteOrderMark), whiteSpace)
	start, _, err := readDeclaration(src)
	if err != nil {
		return FilterCriteria{}, err
	}
	const outerDepth = 3 // Sh-Data, Sh-IMS-Data and IFCs
	c := criteriaChecker{scanner: newScanner(src, start, outerDepth, MaxDepth)}
	c.root("InitialFilterCriteria", func() {
		if c.name.space != "" {
			c.fail("<%s> must not be in a namespace", c.name.full)
		}
		c.element(tInitialFilterCriteria)
	})
	if c.err != nil {
		return FilterCriteria{}, c.err
	}
	c.result.XML = strings.TrimLeft(src[start:], whiteSpace)
	return c.result, nil
}

// WithoutExtensions reduces a valid InitialFilterCriteria element to the standard's own elements and their text.
// encoding/xml needs that: it takes an element of another namespace for the one with the same local name, and refuses
// some names that XML allows.
func WithoutExtensions(criterion string) string {
	var plain strings.Builder
	var open []string
	for s := newScanner(criterion, 0, 0, MaxDepth); ; {
		switch s.next() {
		case endOfInput:
			return plain.String()
		case startTag:
			if s.name.space != "" || s.name.local == "Extension" {
				s.skip()
				continue
			}
			open = append(open, s.name.local)
			plain.WriteString("<" + s.name.local + ">")
		case endTag:
			plain.WriteString("</" + open[len(open)-1] + ">")
			open = open[:len(open)-1]
		case charData, cdataSection:
			plain.WriteString(s.token())
		case remark:
		}
	}
}

type criteriaChecker struct {
	*scanner
	result FilterCriteria
}

// schemaType reads an element, and checks its content.
type schemaType func(*criteriaChecker)

// particle is one step of a sequence: from min to max elements, each of them one of the choices.
type particle struct {
	min, max int
	choices  []declared
}

type declared struct {
	name    string
	content schemaType
}

const unbounded = math.MaxInt

func repeated(name string, content schemaType, atLeast, atMost int) particle {
	return particle{atLeast, atMost, []declared{{name, content}}}
}

func one(name string, content schemaType) particle { return repeated(name, content, 1, 1) }

func maybe(name string, content schemaType) particle { return repeated(name, content, 0, 1) }

// foreign is the schema's xs:any of other namespaces. No element has its name.
var foreign = repeated("", tAny, 0, unbounded)

var (
	anyExtension = maybe("Extension", tExtension)

	tInitialFilterCriteria = sequence(
		one("Priority", func(c *criteriaChecker) { c.result.Priority = c.number(math.MaxInt32) }),
		maybe("TriggerPoint", tTrigger),
		one("ApplicationServer", tApplicationServer),
		maybe("ProfilePartIndicator", upTo(1)),
		anyExtension, foreign)

	tTrigger = sequence(one("ConditionTypeCNF", tBool), repeated("SPT", tSePoTri, 1, unbounded), anyExtension, foreign)

	tSePoTri = sequence(
		maybe("ConditionNegated", tBool),
		repeated("Group", upTo(math.MaxInt32), 1, unbounded),
		particle{1, 1, []declared{
			{"RequestURI", tString},
			{"Method", tString},
			{"SIPHeader", sequence(one("Header", tString), maybe("Content", tString), anyExtension, foreign)},
			{"SessionCase", upTo(4)},
			{"SessionDescription", sequence(one("Line", tString), maybe("Content", tString), anyExtension, foreign)},
		}},
		maybe("Extension", sequence(repeated("RegistrationType", upTo(2), 0, 2), anyExtension)),
		foreign)

	tApplicationServer = sequence(
		one("ServerName", tServerName),
		maybe("DefaultHandling", upTo(1)),
		maybe("ServiceInfo", tString),
		maybe("Extension", sequence(
			maybe("IncludeRegisterRequest", sequence(anyExtension, foreign)),
			maybe("IncludeRegisterResponse", sequence(anyExtension, foreign)),
			anyExtension, foreign)),
		foreign)
)

func tAny(c *criteriaChecker) { c.skip() }

func tString(c *criteriaChecker) { c.text() }

func tExtension(c *criteriaChecker) {
	for c.nextChild() {
		c.skip()
	}
}

func tBool(c *criteriaChecker) {
	at, element := c.start, c.name.full
	if text := c.trimmedText(); text != "0" && text != "1" && text != "false" && text != "true" {
		c.failAt(at, "<%s> must be 0, 1, false or true, not %.20q", element, text)
	}
}

func tServerName(c *criteriaChecker) {
	at := c.start
	c.result.ServerName = c.trimmedText()
	if uri, err := identity.Parse(c.result.ServerName); err != nil {
		c.failAt(at, "<ServerName> must be a SIP URI: %v", err)
	} else if !strings.HasPrefix(uri.Canonical, "sip") {
		c.failAt(at, "<ServerName> must be a SIP URI, not a tel URI")
	}
}

func upTo(limit int) schemaType { return func(c *criteriaChecker) { c.number(limit) } }

func sequence(particles ...particle) schemaType {
	return func(c *criteriaChecker) {
		parent := c.name.full
		more := c.nextChild()
		for _, p := range particles {
			count := 0
			for ; more && count < p.max; count++ {
				i := slices.IndexFunc(p.choices, c.isAt)
				if i < 0 {
					break
				}
				c.element(p.choices[i].content)
				more = c.nextChild()
			}
			if count < p.min {
				c.fail("<%s> needs %s here, not %.40q", parent, p.describe(), c.token())
			}
		}
		if more {
			c.fail("<%s> is not allowed here in <%s>: check its spelling and the order", c.name.full, parent)
		}
	}
}

func (p particle) describe() string {
	var names []string
	for _, choice := range p.choices {
		names = append(names, "<"+choice.name+">")
	}
	return strings.Join(names, " or ")
}

func (c *criteriaChecker) isAt(d declared) bool {
	if c.name.space != "" {
		return d.name == ""
	}
	return d.name == c.name.local
}

// element checks the current element. The schema's own have no attributes but those that any document may use.
func (c *criteriaChecker) element(content schemaType) {
	for _, a := range c.attributes {
		schemaHint := a.space == instanceNamespace && (a.local == "schemaLocation" || a.local == "noNamespaceSchemaLocation")
		if c.name.space == "" && a.space != xmlnsNamespace && !schemaHint {
			c.failAt(a.at, "<%s> may not have the attribute %s", c.name.full, a.full)
		}
	}
	content(c)
}
