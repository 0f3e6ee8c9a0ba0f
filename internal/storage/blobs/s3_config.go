package blobs

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/minio/minio-go/v7"
	"github.com/minio/minio-go/v7/pkg/credentials"
	"gopkg.in/ini.v1"

	"mcstore.example/mcstore/internal/codec/smallfile"
)

const (
	defaultRegion      = "us-east-1"
	s3Attempts         = 3 // few, so that an outage is reported promptly
	credentialLifetime = time.Minute
)

func openBucket(ctx context.Context, u *url.URL, stallTimeout time.Duration) (Store, error) {
	b, err := configureBucket(u, stallTimeout)
	if err != nil {
		return nil, fmt.Errorf("blob store s3://%s%s: %w", u.Host, u.Path, err)
	}
	for _, err := range b.List(ctx, "") {
		if err != nil {
			return nil, fmt.Errorf("open bucket %s (check the endpoint, region and credentials, and that it exists): %w", u.Host, err)
		}
		break
	}
	return b, nil
}

func configureBucket(u *url.URL, stallTimeout time.Duration) (*bucket, error) {
	if u.User != nil {
		return nil, errors.New("credentials do not belong in the URL: set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY")
	}
	query, err := url.ParseQuery(u.RawQuery)
	if err != nil {
		return nil, err
	}
	for setting := range query {
		if setting != "endpoint" && setting != "region" {
			return nil, fmt.Errorf("unknown setting %q: there are endpoint and region", setting)
		}
	}
	endpoint, err := parseEndpoint(query.Get("endpoint"))
	if err != nil {
		return nil, err
	}
	keys := &accessKeys{}
	if _, err := keys.Retrieve(); err != nil {
		return nil, err
	}
	transport := newS3Transport(stallTimeout)
	client, err := minio.NewCore(endpoint.Host, &minio.Options{
		Creds:      credentials.New(keys),
		Secure:     endpoint.Scheme == "https",
		Region:     cmp.Or(query.Get("region"), defaultRegion),
		MaxRetries: s3Attempts,
		Transport:  transport,
	})
	if err != nil {
		return nil, err
	}
	b := &bucket{client: client, transport: transport, name: u.Host}
	if prefix := strings.Trim(u.Path, "/"); prefix != "" {
		b.prefix = prefix + "/"
	}
	return b, nil
}

// parseEndpoint has no default: the server connects only where it is told to.
func parseEndpoint(text string) (*url.URL, error) {
	if !strings.Contains(text, "://") {
		text = "https://" + text
	}
	u, err := url.Parse(text)
	if err != nil || u.Host == "" || u.User != nil || strings.Trim(u.Path, "/") != "" || (u.Scheme != "https" && u.Scheme != "http") {
		return nil, errors.New("add the S3 server as ?endpoint=https://host[:port]")
	}
	return u, nil
}

// accessKeys finds static keys in the environment or the credentials file. The
// library's own file reader would also run programs and call sign-on services.
type accessKeys struct{ read time.Time }

func (a *accessKeys) IsExpired() bool { return time.Since(a.read) > credentialLifetime }

func (a *accessKeys) RetrieveWithCredContext(*credentials.CredContext) (credentials.Value, error) {
	return a.Retrieve()
}

func (a *accessKeys) Retrieve() (credentials.Value, error) {
	keys, err := keysFrom(os.Getenv)
	if err != nil {
		keys, err = keysFromFile()
	}
	if err != nil {
		return keys, fmt.Errorf("set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or AWS_SHARED_CREDENTIALS_FILE: %w", err)
	}
	a.read = time.Now()
	return keys, nil
}

func keysFromFile() (credentials.Value, error) {
	path := os.Getenv("AWS_SHARED_CREDENTIALS_FILE")
	if path == "" {
		home, err := os.UserHomeDir()
		if err != nil {
			return credentials.Value{}, err
		}
		path = filepath.Join(home, ".aws", "credentials")
	}
	text, err := smallfile.ReadText(path)
	if err != nil {
		return credentials.Value{}, err
	}
	file, err := ini.LoadSources(ini.LoadOptions{InsensitiveKeys: true, SpaceBeforeInlineComment: true}, text)
	if err != nil {
		// The parser's own error quotes a line, which might be a secret.
		return credentials.Value{}, fmt.Errorf("%s is not a credentials file", path)
	}
	profile := file.Section(cmp.Or(os.Getenv("AWS_PROFILE"), "default"))
	keys, err := keysFrom(func(name string) string { return profile.Key(name).String() })
	if err != nil {
		return keys, fmt.Errorf("%s, profile %s: %w", path, profile.Name(), err)
	}
	return keys, nil
}

func keysFrom(setting func(name string) string) (credentials.Value, error) {
	keys := credentials.Value{
		AccessKeyID:     setting("AWS_ACCESS_KEY_ID"),
		SecretAccessKey: setting("AWS_SECRET_ACCESS_KEY"),
		SessionToken:    setting("AWS_SESSION_TOKEN"),
		SignerType:      credentials.SignatureV4,
	}
	if keys.AccessKeyID == "" || keys.SecretAccessKey == "" {
		return credentials.Value{}, errors.New("no access key")
	}
	return keys, nil
}
