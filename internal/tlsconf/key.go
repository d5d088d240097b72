package tlsconf

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/des"
	"crypto/pbkdf2"
	"crypto/sha1"
	"crypto/sha256"
	"crypto/sha512"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"encoding/pem"
	"errors"
	"hash"
)

// The standard library reads no encrypted keys. This is PKCS #8 with PBES2
// (RFC 8018), which is what OpenSSL writes.
type encryptedKey struct {
	Scheme struct {
		ID     asn1.ObjectIdentifier
		Params struct {
			KDF struct {
				ID     asn1.ObjectIdentifier
				Params struct {
					Salt       []byte
					Iterations int
					KeyLength  int                      `asn1:"optional"`
					PRF        pkix.AlgorithmIdentifier `asn1:"optional"`
				}
			}
			Cipher struct {
				ID asn1.ObjectIdentifier
				IV []byte
			}
		}
	}
	Data []byte
}

var keyHashes = map[string]func() hash.Hash{
	"":                    sha1.New,
	"1.2.840.113549.2.7":  sha1.New,
	"1.2.840.113549.2.9":  sha256.New,
	"1.2.840.113549.2.11": sha512.New,
}

var keyCiphers = map[string]struct {
	keySize int
	new     func(key []byte) (cipher.Block, error)
}{
	"2.16.840.1.101.3.4.1.2":  {16, aes.NewCipher},
	"2.16.840.1.101.3.4.1.22": {24, aes.NewCipher},
	"2.16.840.1.101.3.4.1.42": {32, aes.NewCipher},
	"1.2.840.113549.3.7":      {24, des.NewTripleDESCipher},
}

var errKeyScheme = errors.New("the key is encrypted in a way that Picket does not read: convert it with openssl pkcs8 -topk8 -v2 aes256")

// decryptKey returns a PEM key as it is unless it is encrypted.
func decryptKey(file []byte, password string) ([]byte, error) {
	for block, rest := pem.Decode(file); block != nil; block, rest = pem.Decode(rest) {
		switch {
		case block.Headers["DEK-Info"] != "":
			return nil, errKeyScheme
		case block.Type == "ENCRYPTED PRIVATE KEY":
			der, err := decryptPKCS8(block.Bytes, password)
			return pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: der}), err
		}
	}
	return file, nil
}

func decryptPKCS8(der []byte, password string) ([]byte, error) {
	var key encryptedKey
	_, err := asn1.Unmarshal(der, &key)
	kdf, params := key.Scheme.Params.KDF.Params, key.Scheme.Params.Cipher
	newHash, method := keyHashes[kdf.PRF.Algorithm.String()], keyCiphers[params.ID.String()]
	if err != nil || newHash == nil || method.new == nil || key.Scheme.Params.KDF.ID.String() != "1.2.840.113549.1.5.12" {
		return nil, errKeyScheme
	}
	secret, err := pbkdf2.Key(newHash, password, kdf.Salt, kdf.Iterations, method.keySize)
	if err != nil {
		return nil, err
	}
	block, err := method.new(secret)
	if err != nil {
		return nil, err
	}
	data := key.Data
	if len(params.IV) != block.BlockSize() || len(data) == 0 || len(data)%block.BlockSize() != 0 {
		return nil, errors.New("the encrypted key is damaged")
	}
	cipher.NewCBCDecrypter(block, params.IV).CryptBlocks(data, data)
	data = data[:max(len(data)-int(data[len(data)-1]), 0)]
	if _, err := x509.ParsePKCS8PrivateKey(data); err != nil {
		return nil, errors.New("the key is encrypted, and its password is missing or wrong")
	}
	return data, nil
}
