package console_test

import (
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"strings"
	"testing"

	"github.com/PuerkitoBio/goquery"

	h "pghss/integration/harness"
)

// visitor follows links and sends forms as a browser does.
type visitor struct {
	t    *testing.T
	http *http.Client
	base string
}

func visit(t *testing.T, node *h.Node) visitor {
	jar, err := cookiejar.New(nil)
	must(t, err)
	return visitor{t, &http.Client{Jar: jar, Timeout: h.Patience, Transport: &http.Transport{DisableKeepAlives: true}}, "http://" + node.HTTP}
}

func (n network) signIn(t *testing.T, token string) visitor {
	t.Helper()
	v := visit(t, n.node)
	v.open("/").submit("Sign in", "token", token).expect(200)
	return v
}

type page struct {
	visitor
	*goquery.Document
	status  int
	header  http.Header
	request *http.Request
}

// send makes a POST if there is a form. Headers are names and values in turn.
func (v visitor) send(path string, form url.Values, headers ...string) page {
	v.t.Helper()
	method := http.MethodGet
	if form != nil {
		method = http.MethodPost
	}
	request, err := http.NewRequestWithContext(v.t.Context(), method, v.base+path, strings.NewReader(form.Encode()))
	must(v.t, err)
	request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	for i := 0; i < len(headers); i += 2 {
		request.Header.Set(headers[i], headers[i+1])
	}
	response, err := v.http.Do(request)
	must(v.t, err)
	defer response.Body.Close()
	document, err := goquery.NewDocumentFromReader(response.Body)
	must(v.t, err)
	return page{v, document, response.StatusCode, response.Header, response.Request}
}

func (v visitor) open(path string) page {
	v.t.Helper()
	return v.send(path, nil).expect(200)
}

func (v visitor) subscriber(name string) page {
	v.t.Helper()
	return v.open("/subscriber?name=" + url.QueryEscape(name))
}

func (p page) expect(status int) page {
	p.t.Helper()
	if p.status != status {
		p.t.Fatalf("%s %s: got %d, want %d: %s", p.request.Method, p.request.URL, p.status, status, p.text("body"))
	}
	return p
}

// text has one space between words, and between the cells of a table.
func (p page) text(selector string) string {
	found := p.Find(selector).Clone()
	found.Find("td, small").PrependHtml(" ")
	return strings.Join(strings.Fields(strings.Join(found.Map(func(_ int, s *goquery.Selection) string { return s.Text() }), " ")), " ")
}

func (p page) shows(selector string, texts ...string) page {
	p.t.Helper()
	for _, text := range texts {
		if got := p.text(selector); !strings.Contains(got, text) {
			p.t.Fatalf("%s: want %q in %s, which is %q", p.request.URL, text, selector, got)
		}
	}
	return p
}

func (p page) count(selector string) int { return p.Find(selector).Length() }

func (p page) labelled(selector, label string) *goquery.Selection {
	p.t.Helper()
	found := p.Find(selector).FilterFunction(func(_ int, s *goquery.Selection) bool { return s.AttrOr("aria-label", s.Text()) == label })
	if found.Length() == 0 {
		p.t.Fatalf("%s has no %s %q: %s", p.request.URL, selector, label, p.text("body"))
	}
	return found.First()
}

func (p page) follow(label string) page {
	p.t.Helper()
	return p.open(p.labelled("a", label).AttrOr("href", ""))
}

// form returns the fields that a button would send.
func (p page) form(label string) url.Values {
	p.t.Helper()
	form, values := p.labelled("button", label).Closest("form"), url.Values{}
	for _, field := range form.Find("input, textarea, select").Add(`[form="` + form.AttrOr("id", "") + `"]`).EachIter() {
		value := field.AttrOr("value", field.Find("option").AttrOr("value", ""))
		if field.Is("textarea") {
			value = field.Text()
		}
		if field.Is("[name]") && (!field.Is("[type=checkbox], [type=radio]") || field.Is("[checked]")) {
			values.Add(field.AttrOr("name", ""), value)
		}
	}
	return values
}

// submit presses a button, after replacing fields that are given as names and values in turn.
func (p page) submit(label string, changes ...string) page {
	p.t.Helper()
	values, button := p.form(label), p.labelled("button", label)
	for i := 0; i < len(changes); i += 2 {
		values.Del(changes[i])
	}
	for i := 0; i < len(changes); i += 2 {
		values.Add(changes[i], changes[i+1])
	}
	for _, all := range values {
		for i := range all {
			all[i] = strings.ReplaceAll(all[i], "\n", "\r\n")
		}
	}
	form := button.Closest("form")
	action := button.AttrOr("formaction", form.AttrOr("action", ""))
	if form.Is("[method=post]") {
		return p.send(action, values)
	}
	return p.send(action+"?"+values.Encode(), nil)
}

// edited is the content of the page's editor, with one replacement.
func (p page) edited(text, replacement string) string {
	p.t.Helper()
	content := p.Find("#text").Text()
	if !strings.Contains(content, text) {
		p.t.Fatalf("want %q in the editor, which has %q", text, content)
	}
	return strings.Replace(content, text, replacement, 1)
}

// reloadUntil waits for what the node does in the background.
func (p page) reloadUntil(selector, text string) page {
	p.t.Helper()
	h.Eventually(p.t, selector+" showing "+text, func() bool {
		p = p.open(p.request.URL.RequestURI())
		return strings.Contains(p.text(selector), text)
	})
	return p
}
