package console_test

import (
	"crypto/tls"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"

	"pghss/server/certificates/certificatestest"
)

// cookie signs in, and returns the cookie as it was set.
func (v visitor) cookie(token string) *http.Cookie {
	v.t.Helper()
	cookies := v.send("/sign-in", url.Values{"token": {token}}).expect(200).request.Response.Cookies()
	equal(v.t, len(cookies), 1)
	return cookies[0]
}

// otherSite returns the address of a server that nothing should lead to.
func otherSite(t *testing.T) string {
	server := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { t.Error("a request reached another site") }))
	t.Cleanup(server.Close)
	return server.Listener.Addr().String()
}

func signingIn(t *testing.T, n network) {
	v := visit(t, n.node)
	form := v.subscriber("alice").shows("h1", "Sign in")
	equal(t, form.header.Get("Content-Security-Policy"),
		"default-src 'none'; style-src 'self'; img-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'")
	form.submit("Sign in", "token", "wrong").expect(403).shows("[role=alert]", "does not accept").
		submit("Sign in", "token", writeToken).shows("h1", "alice").submit("Sign out")
	v.subscriber("alice").shows("h1", "Sign in")

	other := otherSite(t)
	for _, next := range []string{"//" + other, `/\` + other, "http://" + other, "/\t/" + other} {
		equal(t, form.submit("Sign in", "token", writeToken, "next", next).request.URL.String(), v.base+"/")
	}
	cookie := v.cookie(writeToken)
	equal(t, [3]bool{cookie.HttpOnly, cookie.SameSite == http.SameSiteLaxMode, cookie.Secure}, [3]bool{true, true, false})
	equal(t, strings.Contains(cookie.Value+n.node.Log(), writeToken), false)
	v.send("/nowhere", nil).expect(404)
	v.send("/subscriber?name=%FF", nil).expect(400)
	v.send("/subscriber?name=nobody", nil).expect(404).shows("[role=alert]", `no subscriber "nobody"`)
}

func sessionsOnOtherNodes(t *testing.T, n network) {
	kept, removed := visit(t, n.node).cookie(readToken), visit(t, n.node).cookie(writeToken)
	authority := certificatestest.NewAuthority(t)
	issued := authority.Issue("127.0.0.1")
	v := visit(t, n.db.StartNode("--api-read-token", readToken, "--http-tls-cert", issued.CertFile, "--http-tls-key", issued.KeyFile))
	v.base = strings.Replace(v.base, "http", "https", 1)
	v.http.Transport.(*http.Transport).TLSClientConfig = &tls.Config{RootCAs: authority.Pool()}
	v.send("/", nil, "Cookie", kept.Name+"="+kept.Value).shows("h1", "Overview")
	v.send("/", nil, "Cookie", removed.Name+"="+removed.Value).shows("h1", "Sign in")
	equal(t, v.cookie(readToken).Secure, true)

	visit(t, n.db.StartNode()).open("/").shows("main", "No token is set", "--make-api-token")
}

func forgedForms(t *testing.T, n network) {
	const path = "/document/edit?identity=sip:alice@ims.example.org&service_indication=Forged"
	v := n.signIn(t, writeToken)
	form := v.open(path).form("Save")
	form.Set("text", "<mine/>")
	v.send(path, form, "Sec-Fetch-Site", "cross-site").expect(403)
	v.send(path, form, "Origin", "http://"+otherSite(t)).expect(403)
	v.send("/sign-in", url.Values{"token": {writeToken}}, "Sec-Fetch-Site", "same-site").expect(403)
	visit(t, n.node).send(path, form).expect(403).shows("[role=alert]", "session has ended")
	n.signIn(t, writeToken).send(path, form).expect(403).shows("#text", "<mine/>")
	v.send(path, url.Values{"text": {"<mine/>"}}).expect(403)
	n.db.Expect("0", "SELECT count(*) FROM repository_data WHERE service_indication = 'Forged'")
	v.send(path, form, "Sec-Fetch-Site", "same-origin").expect(200).shows("#current", "<mine/>")
}

// readOnly comes after a notification has failed and another is pending.
func readOnly(t *testing.T, n network) {
	reader, writer := n.signIn(t, readToken), n.signIn(t, writeToken)
	const controls = `main form[method=post], main a[href*="/edit"], main a[href*="/yaml"], main [formaction]`
	for _, path := range []string{
		"/", "/subscribers", "/subscriber?name=bob", "/notifications", "/peer?origin_host=" + tas, "/document?identity=" + bob + "&service_indication=" + mmtel,
	} {
		if r, w := reader.open(path).count(controls), writer.open(path).count(controls); r != 0 || w == 0 {
			t.Errorf("%s has %d controls for a reader and %d for a writer", path, r, w)
		}
	}
	form := reader.open("/").form("Sign out")
	for _, path := range []string{
		"/subscriber/edit", "/subscriber/yaml", "/subscriber/deregister", "/document/edit", "/document/restore", "/peer",
		"/notifications/retry", "/notifications/discard", "/notifications/wake",
	} {
		reader.send(path, form).expect(403).shows("[role=alert]", "read-only")
	}
}
