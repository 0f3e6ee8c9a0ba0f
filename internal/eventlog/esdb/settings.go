package esdb

import (
	"crypto/tls"
	"crypto/x509"
	"encoding/base64"
	"errors"
	"fmt"
	"net/url"
	"regexp"
	"strconv"
	"strings"
	"time"

	client "github.com/EventStore/EventStore-Client-Go/v4/esdb"
	"google.golang.org/grpc/keepalive"

	"mcstore.example/mcstore/internal/network/tlsconfig"
)

const (
	defaultStreamPrefix = "mcstore"
	defaultTimeout      = 5 * time.Second
	minKeepAliveMillis  = 10_000 // gRPC pings no faster
)

// A prefix has no hyphen and is followed by one, so no store's streams match another's filter.
var validStreamPrefix = regexp.MustCompile(`^[A-Za-z0-9_.]{1,64}$`)

// settings is a parsed connection string.
type settings struct {
	seeds         []string       // host:port
	gossip        bool           // whether to ask the seeds for the leader, or use the only seed
	tls           *tls.Config    // nil for plain text
	authorities   *x509.CertPool // nil for the system's
	authorization string         // the header's value, or empty
	keepAlive     keepalive.ClientParameters
	timeout       time.Duration // of one call, with its repeats
	prefix        string        // of every stream's name, with its hyphen
}

func parseURL(text string) (settings, error) {
	s := settings{timeout: defaultTimeout, prefix: defaultStreamPrefix + "-"}
	scheme, rest, _ := strings.Cut(strings.TrimSpace(text), "://")
	scheme = strings.Replace(strings.ToLower(scheme), "kurrentdb", "esdb", 1)
	if scheme != "esdb" && scheme != "esdb+discover" {
		return settings{}, errors.New("it must start with esdb:// or esdb+discover://")
	}
	// The client's parser quotes its input in errors, so it never gets to see the credentials.
	if at := strings.LastIndexByte(rest, '@'); at >= 0 {
		if err := s.setCredentials(rest[:at]); err != nil {
			return settings{}, err
		}
		rest = rest[at+1:]
	}
	hosts, query, _ := strings.Cut(rest, "?")
	options, err := s.takeOptions(query)
	if err != nil {
		return settings{}, err
	}
	if _, err := client.ParseConnectionString(scheme + "://" + hosts); err != nil {
		// Not quoted: without its @, a password looks like a port.
		return settings{}, errors.New("write its servers as HOST:PORT, with commas between them")
	}
	config, err := client.ParseConnectionString(scheme + "://" + hosts + "?" + options.Encode())
	if err == nil {
		err = config.Validate()
	}
	if err == nil {
		err = s.adopt(config)
	}
	return s, err
}

func (s *settings) setCredentials(userinfo string) error {
	decoded, err := url.PathUnescape(userinfo)
	user, _, hasPassword := strings.Cut(decoded, ":")
	if err != nil || user == "" || !hasPassword || strings.ContainsAny(userinfo, "/?") {
		return errors.New("write its credentials as USER:PASSWORD@, and percent-encode any %, / or ? in them and any @ elsewhere")
	}
	s.authorization = "Basic " + base64.StdEncoding.EncodeToString([]byte(decoded))
	return nil
}

// takeOptions applies our own options, and returns those for the client's parser. It refuses the
// ones that the parser would only complain about on the console.
func (s *settings) takeOptions(query string) (url.Values, error) {
	given, err := url.ParseQuery(query)
	if err != nil {
		return nil, errors.New("write its options as NAME=VALUE, percent-encoded, with & between them")
	}
	passed := url.Values{}
	for name, values := range given {
		key, value := strings.ToLower(name), values[0]
		switch key {
		case "streamprefix":
			if !validStreamPrefix.MatchString(value) {
				return nil, errors.New("streamPrefix must be 1 to 64 letters, digits, dots or underscores")
			}
			s.prefix = value + "-"
		case "nodepreference":
			if !strings.EqualFold(value, "leader") {
				return nil, errors.New("nodePreference must be leader, as other nodes can answer with stale reads")
			}
		case "keepaliveinterval", "defaultdeadline":
			least := 1
			if key == "keepaliveinterval" {
				least = minKeepAliveMillis
			}
			if millis, err := strconv.ParseInt(value, 10, 32); err != nil || int(millis) < least {
				return nil, fmt.Errorf("%s must be a number of milliseconds, at least %d", name, least)
			}
			passed.Set(key, value)
		case "tlscafile":
			if s.authorities, err = tlsconfig.LoadAuthorities(value); err != nil {
				return nil, fmt.Errorf("%s: %w", name, err)
			}
		case "tls", "tlsverifycert", "usercertfile", "userkeyfile", "keepalivetimeout":
			passed.Set(key, value)
		case "maxdiscoverattempts", "discoveryinterval", "gossiptimeout":
			// Other clients of the cluster need these. This one never stops looking for the leader.
		default:
			return nil, fmt.Errorf("it has the unknown option %q", name)
		}
	}
	return passed, nil
}

func (s *settings) adopt(config *client.Configuration) error {
	for _, seed := range config.GossipSeeds {
		s.seeds = append(s.seeds, seed.String())
	}
	s.gossip = config.DnsDiscover || len(s.seeds) > 0
	if len(s.seeds) == 0 {
		s.seeds = []string{config.Address}
	}
	if config.DefaultDeadline != nil {
		s.timeout = *config.DefaultDeadline
	}
	s.keepAlive = keepalive.ClientParameters{Time: config.KeepAliveInterval, Timeout: max(config.KeepAliveTimeout, time.Second)}
	if config.DisableTLS {
		return nil
	}
	s.tls = &tls.Config{MinVersion: tls.VersionTLS12, RootCAs: s.authorities, InsecureSkipVerify: config.SkipCertificateVerification}
	if config.UserCertFile != "" {
		certificate, err := tlsconfig.LoadKeyPair(config.UserCertFile, config.UserKeyFile)
		if err != nil {
			return fmt.Errorf("load userCertFile and userKeyFile: %w", err)
		}
		s.tls.Certificates = []tls.Certificate{certificate}
	}
	return nil
}
