package keyfile

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestKeysSurvivePastingButNotTypos(t *testing.T) {
	signer := NewSigning()
	key := NewNetwork(signer)
	text, path := string(FormatNetwork(key)), filepath.Join(t.TempDir(), "network.key")
	end := len(text) - 20
	typo := text[:end] + map[bool]string{true: "1", false: "0"}[text[end] == '0'] + text[end+1:]
	for content, good := range map[string]bool{
		text: true, "\ufeff" + strings.ReplaceAll(text, "\n", " \r\n"): true, text[:end] + "\n  " + text[end:]: true,
		typo: false, text[:end]: false, "": false, string(FormatSigning(signer)): false,
	} {
		if err := os.WriteFile(path, []byte(content), Mode); err != nil {
			t.Fatal(err)
		}
		read, err := ReadNetwork(path)
		if good != (err == nil && read.Secret == key.Secret && read.Sink.Equal(key.Sink)) {
			t.Errorf("%q: %v", content, err)
		}
		if err != nil && (!strings.Contains(err.Error(), path) || strings.Contains(err.Error(), text[end-12:end])) {
			t.Errorf("the error must name the file and not quote it: %v", err)
		}
	}
}

func TestANewerKeyFileAsksForAnUpgrade(t *testing.T) {
	text := strings.Replace(string(FormatSigning(NewSigning())), "-v1", "-v2", 1)
	if _, err := signing.parse(text); err == nil || !strings.Contains(err.Error(), "upgrade") {
		t.Errorf("got %v", err)
	}
}
