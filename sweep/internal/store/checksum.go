package store

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
)

// checksumKey starts the last member of a result file, the checksum of all before it.
const checksumKey = `,"crc32":`

func checksumMember(body []byte) []byte {
	return fmt.Appendf(nil, `%s"%08x"}`, checksumKey, crc32.ChecksumIEEE(body))
}

func hasValidChecksum(text []byte) bool {
	end := bytes.LastIndex(text, []byte(checksumKey))
	return end >= 0 && bytes.Equal(bytes.TrimSpace(text[end:]), checksumMember(text[:end]))
}

// verify tells why a file is not a whole result of this format.
func verify(text []byte) error {
	if hasValidChecksum(text) {
		return nil
	}
	if len(text) == 0 {
		return errors.New("it is empty")
	}
	var compact bytes.Buffer
	if json.Compact(&compact, text) != nil {
		return errors.New("it is cut off, or not JSON")
	}
	if hasValidChecksum(compact.Bytes()) {
		return nil // only indented
	}
	var header struct{ Format int }
	if json.Unmarshal(text, &header) == nil && header.Format > format {
		return ErrNewer
	}
	return errors.New("its checksum is wrong")
}
