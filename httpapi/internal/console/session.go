package console

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/subtle"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"net/http"
	"strconv"
	"strings"
	"time"
)

const (
	// maxSession ends a session even if its token lasts longer.
	maxSession   = 12 * time.Hour
	maxFormBytes = 64 << 10

	// Browsers keep 4 KiB in a cookie, and a token that lists many boxes or roles needs more.
	pieceBytes = 3800
	maxPieces  = 6
)

// A session is a person who has signed in.
type session struct {
	Token string `json:"token"`
	// FormKey is in each of the session's forms. No other site can know it.
	FormKey string `json:"formKey"`
}

// A cookie is a kind of sealed value that the browser keeps.
type cookie struct {
	name     string
	sameSite http.SameSite
}

var (
	// Strict, so that no other site can make the access log say that an auditor looked at a box.
	sessionCookie = cookie{"mcstore-session", http.SameSiteStrictMode}
	// Lax, since it has to come back with the redirect from the issuer.
	attemptCookie = cookie{"mcstore-sign-in", http.SameSiteLaxMode}
)

// piece returns one of the HTTP cookies that hold a value, as yet empty.
func (c cookie) piece(v *visit, i int) *http.Cookie {
	piece := &http.Cookie{Name: c.name + "-" + strconv.Itoa(i), Path: v.home(), HttpOnly: true, SameSite: c.sameSite}
	if strings.HasPrefix(v.BaseURL(), "https:") {
		piece.Name, piece.Secure = "__Secure-"+piece.Name, true
	}
	return piece
}

// write replaces the browser's value, or with "" removes it. The value goes when the browser closes.
func (c cookie) write(v *visit, value string) {
	for i := range maxPieces {
		piece, size := c.piece(v, i), min(len(value), pieceBytes)
		if piece.Value, value = value[:size], value[size:]; size == 0 {
			if _, err := v.Request.Cookie(piece.Name); err != nil && c.sameSite == http.SameSiteLaxMode {
				continue // a strict one may be there though it was not sent
			}
			piece.MaxAge = -1
		}
		http.SetCookie(v.Writer(), piece)
	}
}

func (c cookie) read(v *visit) string {
	var value strings.Builder
	for i := range maxPieces {
		piece, err := v.Request.Cookie(c.piece(v, i).Name)
		if err != nil {
			break
		}
		value.WriteString(piece.Value)
	}
	return value.String()
}

// cookies seals what browsers keep for the console, so that a node needs no memory of it.
type cookies struct{ aead cipher.AEAD }

type sealed[T any] struct {
	Value T         `json:"value"`
	Ends  time.Time `json:"ends"`
}

func newCookies(key []byte) (cookies, error) {
	block, err := aes.NewCipher(key)
	if err != nil {
		return cookies{}, fmt.Errorf("the console's key: %w", err)
	}
	aead, err := cipher.NewGCMWithRandomNonce(block)
	return cookies{aead}, err
}

func seal[T any](with cookies, kind cookie, value T, ends time.Time) (string, error) {
	plain, err := json.Marshal(sealed[T]{value, ends})
	if err != nil {
		return "", err
	}
	text := base64.RawURLEncoding.EncodeToString(with.aead.Seal(nil, nil, plain, []byte(kind.name)))
	if len(text) > maxPieces*pieceBytes {
		return "", &problem{http.StatusBadRequest, "The token or the address is too long to keep in cookies."}
	}
	return text, nil
}

// unseal returns the zero T for a value that is missing, altered, of another kind or past its end.
func unseal[T any](with cookies, kind cookie, text string) (none T) {
	data, err := base64.RawURLEncoding.DecodeString(text)
	if err != nil {
		return none
	}
	var s sealed[T]
	plain, err := with.aead.Open(nil, nil, data, []byte(kind.name))
	if err != nil || json.Unmarshal(plain, &s) != nil || !time.Now().Before(s.Ends) {
		return none
	}
	return s.Value
}

func (c cookies) session(v *visit) session {
	return unseal[session](c, sessionCookie, sessionCookie.read(v))
}

// readForm refuses a form that the console did not give to this session.
func (v *visit) readForm() error {
	r := v.Request
	r.Body = http.MaxBytesReader(nil, r.Body, maxFormBytes)
	if err := r.ParseForm(); err != nil {
		return &problem{http.StatusBadRequest, "The form is too large, or could not be read."}
	}
	site := r.Header.Get("Sec-Fetch-Site")
	if (site != "" && site != "same-origin") || subtle.ConstantTimeCompare([]byte(v.field("formKey")), []byte(v.session.FormKey)) != 1 {
		return &problem{http.StatusForbidden, "This form is from another site or an earlier session. Nothing was changed. Open the page again."}
	}
	return nil
}

func (v *visit) field(name string) string { return strings.TrimSpace(v.Request.PostForm.Get(name)) }
