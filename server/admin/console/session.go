package console

import (
	"crypto/sha256"
	"crypto/subtle"
	"encoding/hex"
	"net/http"
	"time"

	"pghss/server/admin/tokens"
)

const (
	cookieName  = "pghss_session"
	sessionTime = 12 * time.Hour
)

type access int

const (
	anyone access = iota
	reader
	writer
)

// session is the zero value until the visitor has signed in.
type session struct {
	tokens.Grant
	// CSRF goes into every form. Only someone who has the cookie can work it out.
	CSRF string
}

var sameOrigin http.CrossOriginProtection

// guarded runs a route if the visitor may use it. It reads a body only from those who may send one.
func (v *visit) guarded(to route) error {
	if cookie, err := v.r.Cookie(cookieName); err == nil {
		if grant, ok := v.config.Tokens.CheckSession(cookie.Value, v.now); ok {
			sum := sha256.Sum256([]byte("form " + cookie.Value))
			v.session = session{grant, hex.EncodeToString(sum[:])}
		}
	}
	posted := v.r.Method == http.MethodPost
	if to.needs == anyone {
		v.r.Body = http.MaxBytesReader(v.w, v.r.Body, 16<<10)
	}
	switch {
	case sameOrigin.Check(v.r) != nil:
		return refusal{http.StatusForbidden, "the form came from another site"}
	case to.needs != anyone && v.Actor == "" && posted:
		return refusal{http.StatusForbidden, "your session has ended; sign in from another tab, then reload this page to get your text back"}
	case to.needs != anyone && v.Actor == "":
		return v.redirect("/sign-in", "next", v.r.URL.RequestURI())
	case to.needs == writer && !v.Write:
		return refusal{http.StatusForbidden, "your token is read-only"}
	}
	if err := v.readForm(); err != nil {
		return err
	}
	if to.needs != anyone && posted && subtle.ConstantTimeCompare([]byte(v.r.PostForm.Get("csrf")), []byte(v.CSRF)) != 1 {
		return refusal{http.StatusForbidden, "the form belongs to another session; open it again"}
	}
	return to.handle(v)
}

func (v *visit) signInForm() error { return v.showSignIn(nil) }

func (v *visit) showSignIn(problem error) error {
	if v.config.Tokens.Empty() {
		return v.show("closed", nil, nil)
	}
	return v.show("sign-in", link(v.field("next")), problem)
}

func (v *visit) signIn() error {
	value, ok := v.config.Tokens.StartSession(v.field("token"), v.now.Add(sessionTime))
	if !ok {
		v.log.Debug().Str("address", v.r.RemoteAddr).Msg("refused a sign-in to the console")
		return v.showSignIn(refusal{http.StatusForbidden, "this node does not accept that token"})
	}
	v.setCookie(value, int(sessionTime.Seconds()))
	return v.redirect(v.field("next"))
}

func (v *visit) signOut() error {
	v.setCookie("", -1)
	return v.redirect("/sign-in")
}

// setCookie believes a proxy that claims TLS, since that only narrows where the cookie goes. Lax lets a link in a ticket
// open a page, and no GET changes anything.
func (v *visit) setCookie(value string, maxAge int) {
	http.SetCookie(v.w, &http.Cookie{
		Name: cookieName, Value: value, Path: "/", MaxAge: maxAge, HttpOnly: true, SameSite: http.SameSiteLaxMode,
		Secure: v.r.TLS != nil || v.r.Header.Get("X-Forwarded-Proto") == "https",
	})
}
