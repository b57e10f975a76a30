# Cassandra and the AWS emulator, for trying ringferry by hand. Validated and not run: see docs/development.md.
services:
  cassandra:
    image: cassandra:5.0.9
    ports: ["127.0.0.1:9042:9042"]
    environment:
      MAX_HEAP_SIZE: 2G
    # The tests export a materialized view, which Cassandra turns off by default.
    entrypoint:
      - bash
      - -c
      - |
        sed -i 's/^materialized_views_enabled:.*/materialized_views_enabled: true/' /etc/cassandra/cassandra.yaml
        exec docker-entrypoint.sh cassandra -f
  aws:
    # The emulator runs each Lambda with the `node` on its PATH, so it is installed into a Node.js 24 image.
    build:
      dockerfile_inline: |
        FROM node:24-bookworm
        RUN apt-get update && apt-get install -y python3-venv && python3 -m venv /opt/aws \
          && /opt/aws/bin/pip install ministack==1.5.33 boto3==1.43.106
        CMD ["/opt/aws/bin/ministack"]
    ports: ["127.0.0.1:4566:4566"]
    environment:
      IOT_MTLS_ENABLED: "0"
      SFTP_ENABLED: "0"
