package esdb

import (
	"fmt"
	"strings"
	"testing"
)

var goodURLs = map[string]string{
	"esdb://db": "[db:2113] gossip=false tls=true 5s mcstore-",
	" ESDB://db:1/?TLS=False&StreamPrefix=north\n":      "[db:1] gossip=false tls=false 5s north-",
	"kurrentdb+discover://u:p@db?defaultDeadline=250":   "[db:2113] gossip=true tls=true 250ms mcstore-",
	"esdb://u:p,w@a:1,b:2,c?nodePreference=Leader":      "[a:1 b:2 c:2113] gossip=true tls=true 5s mcstore-",
	"esdb://a:1,b:2?gossipTimeout=3&tlsVerifyCert=true": "[a:1 b:2] gossip=true tls=true 5s mcstore-",
}

var badURLs = map[string]string{
	"u:s3cret@db":                                "esdb://",
	"https://u:s3cret@db":                        "esdb://",
	"esdb://u:s3cret":                            "HOST:PORT",
	"esdb://u:s3cret@":                           "HOST:PORT",
	"esdb://u:s3cret@db:port":                    "HOST:PORT",
	"esdb://u:s3cret%zz@db":                      "percent-encode",
	"esdb://u:1?s3cret@db":                       "percent-encode",
	"esdb://s3cret@db":                           "USER:PASSWORD",
	"esdb://db?password=s3cret":                  `"password"`,
	"esdb://u:s3cret@db?tls=maybe":               "tls",
	"esdb://u:s3cret@db?streamPrefix=a-b":        "streamPrefix",
	"esdb://u:s3cret@db?streamPrefix=$all":       "streamPrefix",
	"esdb://u:s3cret@db?nodePreference=follower": "stale",
	"esdb://u:s3cret@db?defaultDeadline=0":       "defaultDeadline",
	"esdb://u:s3cret@db?keepAliveInterval=5":     "keepAliveInterval",
	"esdb://u:s3cret@db?tlsCaFile=missing.pem":   "missing.pem",
	"esdb://u:s3cret@db?userCertFile=user.pem":   "userKeyFile",
}

func TestParseURL(t *testing.T) {
	for url, want := range goodURLs {
		s, err := parseURL(url)
		got := fmt.Sprintf("%v gossip=%t tls=%t %s %s", s.seeds, s.gossip, s.tls != nil && !s.tls.InsecureSkipVerify, s.timeout, s.prefix)
		if got != want || err != nil {
			t.Errorf("parseURL(%q) = %s, %v; want %s", url, got, err, want)
		}
	}
	for url, want := range badURLs {
		if _, err := parseURL(url); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "s3cret") {
			t.Errorf("parseURL(%q) = %v; want an error with %s and no password", url, err, want)
		}
	}
}

// FuzzParseURL checks that no password shows in an error, whatever surrounds it.
func FuzzParseURL(f *testing.F) {
	f.Add("", "db:2113?tls=false")
	f.Add("/?%", "a:1,b:2,c?streamPrefix=x")
	f.Add("@", ":port")
	f.Fuzz(func(t *testing.T, passwordEnd, rest string) {
		const secret = "s3cret"
		if strings.ContainsRune(rest, '3') && strings.Contains(rest, "cret") || strings.Contains(strings.ToLower(rest), "file") {
			t.Skip("it may hold the secret itself, or name a file to read")
		}
		s, err := parseURL("esdb://user:" + secret + passwordEnd + "@" + rest)
		if err != nil && strings.Contains(err.Error(), secret) {
			t.Errorf("the error %q shows the password", err)
		}
		if err == nil && (len(s.seeds) == 0 || s.timeout <= 0) {
			t.Errorf("accepted with the seeds %v and the timeout %s", s.seeds, s.timeout)
		}
	})
}
