"""Apache Kafka set up as a hosted service is: logins, ACLs, a message cap and a policy on topic settings."""

import os
import struct
import subprocess
from pathlib import Path

from fleetwire.stack.ports import HOST, free_port
from fleetwire.stack.servers import apache_kafka

PASSWORD = "made-up-for-this-test"
# Matched against a new topic's settings as Java prints them.
FORBIDDEN = r".*(segment\.|min\.insync|max\.message\.bytes=(?!2097152|1048588)).*"


def policy_class():
    """A CreateTopicPolicy that refuses FORBIDDEN, as JVM bytecode, because a Java runtime has no compiler."""
    pool = []

    def constant(tag, body):
        pool.append(bytes([tag]) + body)
        return struct.pack(">H", len(pool))

    def text(value):
        return constant(1, struct.pack(">H", len(value)) + value.encode())

    def kind(name):
        return constant(7, text(name))

    def call(opcode, owner, name, signature):
        return bytes([opcode]) + constant(10, kind(owner) + constant(12, text(name) + text(signature)))

    def method(name, signature, code):
        body = struct.pack(">HHI", 3, 2, len(code)) + code + bytes(4)
        return (
            b"\0\1"
            + text(name)
            + text(signature)
            + b"\0\1"
            + text("Code")
            + struct.pack(">I", len(body))
            + body
        )

    policy, string = "org/apache/kafka/server/policy/CreateTopicPolicy", "Ljava/lang/String;"
    error = "org/apache/kafka/common/errors/PolicyViolationException"
    this, argument, load, new, dup, throw, done = (bytes([op]) for op in (42, 43, 19, 187, 89, 191, 177))
    virtual, special, if_false = 182, 183, b"\x99"
    refuse = new + kind(error) + dup + load + constant(8, text("not on this plan"))
    refuse += call(special, error, "<init>", f"({string})V") + throw
    check = argument + call(virtual, f"{policy}$RequestMetadata", "configs", "()Ljava/util/Map;")
    check += (
        call(virtual, "java/lang/Object", "toString", f"(){string}") + load + constant(8, text(FORBIDDEN))
    )
    check += call(virtual, "java/lang/String", "matches", f"({string})Z")
    check += if_false + struct.pack(">H", 3 + len(refuse)) + refuse + done
    methods = [
        method("<init>", "()V", this + call(special, "java/lang/Object", "<init>", "()V") + done),
        method("configure", "(Ljava/util/Map;)V", done),
        method("close", "()V", done),
        method("validate", f"(L{policy}$RequestMetadata;)V", check),
    ]
    head = b"\0\x21" + kind("Policy") + kind("java/lang/Object") + b"\0\1" + kind(policy) + b"\0\0\0\4"
    return (
        struct.pack(">IHHH", 0xCAFEBABE, 0, 49, len(pool) + 1) + b"".join([*pool, head, *methods]) + b"\0\0"
    )


class Hosted:
    """`admin` is open to all. `sasl` takes the user `fleet` by password or OAuth, `tls` by certificate."""

    def __init__(self, folder):
        self.key, self.certificate, both = (folder / f"{name}.pem" for name in ("key", "certificate", "both"))
        request = f"req -x509 -newkey rsa:2048 -nodes -subj /CN=fleet -addext subjectAltName=IP:{HOST}"
        subprocess.run(
            ["openssl", *request.split(), "-keyout", self.key, "-out", self.certificate], check=True
        )
        both.write_text(self.key.read_text() + self.certificate.read_text())
        (folder / "Policy.class").write_bytes(policy_class())
        self.admin, self.sasl, self.tls, controller = (f"{HOST}:{free_port()}" for _ in range(4))
        security = "org.apache.kafka.common.security"
        oauth = f"{security}.oauthbearer.OAuthBearerLoginModule"
        listeners = f"PLAINTEXT://{self.admin},SASL://{self.sasl},TLS://{self.tls},CONTROLLER://{controller}"
        properties = {
            "listeners": listeners,
            "controller.quorum.voters": f"1@{controller}",
            "listener.security.protocol.map": (
                "PLAINTEXT:PLAINTEXT,SASL:SASL_SSL,TLS:SSL,CONTROLLER:PLAINTEXT"
            ),
            "listener.name.sasl.sasl.enabled.mechanisms": "PLAIN,OAUTHBEARER",
            "listener.name.sasl.plain.sasl.jaas.config": (
                f'{security}.plain.PlainLoginModule required user_fleet="{PASSWORD}";'
            ),
            "listener.name.sasl.oauthbearer.sasl.jaas.config": (
                f'{oauth} required unsecuredLoginStringClaim_sub="broker";'
            ),
            "listener.name.tls.ssl.client.auth": "required",
            "ssl.principal.mapping.rules": "RULE:^CN=(.*)$/$1/",
            "ssl.keystore.type": "PEM",
            "ssl.keystore.location": both,
            "ssl.truststore.type": "PEM",
            "ssl.truststore.location": self.certificate,
            "authorizer.class.name": "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
            "super.users": "User:ANONYMOUS",
            "message.max.bytes": 1_048_588,
        }
        [self.child] = apache_kafka(folder / "kafka", [int(self.admin.rpartition(":")[2])], print, properties)
        command = self.child.command = list(self.child.command)
        command[command.index("-cp") + 1] += f"{os.pathsep}{folder}"
        with Path(command[-1]).open("a") as file:  # formatting would not find the class
            file.write("create.topic.policy.class.name=Policy\n")

    def allow(self, prefix, *operations):
        """Let the user do these to the topics that start with the prefix, and use such consumer groups."""
        from confluent_kafka.admin import AclBinding, AdminClient

        wanted = [*(("TOPIC", operation) for operation in operations), ("GROUP", "READ")]
        rules = [
            AclBinding(kind, prefix, "PREFIXED", "User:fleet", "*", act, "ALLOW") for kind, act in wanted
        ]
        admin = AdminClient({"bootstrap.servers": self.admin})
        for made in admin.create_acls(rules).values():
            made.result(60)
