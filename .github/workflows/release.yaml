# Publishes the images, the chart and the archive of a tag. See docs/install.md.
name: Release

on:
  push:
    tags: ["v*"]

permissions: {}

defaults:
  run:
    shell: bash

jobs:
  version:
    runs-on: ubuntu-24.04
    permissions:
      contents: read
    outputs:
      version: ${{ steps.names.outputs.version }}
      registry: ${{ steps.names.outputs.registry }}
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - name: Check that the tag is the version
        id: names
        env:
          OWNER: ${{ github.repository_owner }}
        run: |
          version=${GITHUB_REF_NAME#v}
          expect() { grep -qxF "$2" "$1" || { echo "::error file=$1::The tag $GITHUB_REF_NAME needs $2"; exit 1; }; }
          expect Cargo.toml "version = \"$version\""
          expect charts/kumite/Chart.yaml "version: $version"
          expect charts/kumite/Chart.yaml "appVersion: $version"
          # An image's name must be in lower case.
          printf '%s\n' "version=$version" "registry=ghcr.io/${OWNER,,}" >>"$GITHUB_OUTPUT"

  dist:
    needs: version
    runs-on: ubuntu-24.04
    # The archive needs a C library as new as the one it is built on, and Debian's is older than the runner's.
    container: docker.io/library/rust:1.95-bookworm
    permissions:
      contents: read
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      # Go builds Helm.
      - uses: actions/setup-go@v6
        with:
          go-version: "1.26"
          cache: false
      - run: apt-get update && apt-get install -y --no-install-recommends python3-pip
      - run: make dist
        env:
          KUMITE_REGISTRY: ${{ needs.version.outputs.registry }}
      - uses: actions/upload-artifact@v6
        with:
          name: dist
          path: dist
          compression-level: 0
          if-no-files-found: error

  images:
    needs: [version, dist]
    runs-on: ubuntu-24.04
    permissions:
      contents: read
      packages: write
    strategy:
      matrix:
        include:
          - {target: operator, name: kumite-operator}
          - {target: cpu, name: kumite}
          - {target: cuda, name: kumite-cuda}
    env:
      IMAGE: ${{ needs.version.outputs.registry }}/${{ matrix.name }}:${{ needs.version.outputs.version }}
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - name: Make room for CUDA
        if: matrix.target == 'cuda'
        run: sudo rm -rf /usr/local/lib/android /usr/local/.ghcup /usr/share/dotnet
      - name: Build
        env:
          TARGET: ${{ matrix.target }}
        run: |
          docker build --file images/Dockerfile --target "$TARGET" --tag "$IMAGE" \
            --label "org.opencontainers.image.source=$GITHUB_SERVER_URL/$GITHUB_REPOSITORY" .
      - name: Push
        env:
          TOKEN: ${{ github.token }}
        run: |
          docker login ghcr.io --username "$GITHUB_ACTOR" --password-stdin <<<"$TOKEN"
          docker push "$IMAGE"

  publish:
    needs: [version, images]
    runs-on: ubuntu-24.04
    permissions:
      contents: write
      packages: write
    env:
      VERSION: ${{ needs.version.outputs.version }}
    steps:
      - uses: actions/download-artifact@v7
        with:
          name: dist
          path: dist
      - name: Push the chart
        env:
          REGISTRY: ${{ needs.version.outputs.registry }}
          TOKEN: ${{ github.token }}
        run: |
          helm registry login ghcr.io --username "$GITHUB_ACTOR" --password-stdin <<<"$TOKEN"
          helm push "dist/kumite-$VERSION.tgz" "oci://$REGISTRY/charts"
      - name: Make the release
        env:
          GH_TOKEN: ${{ github.token }}
          PRERELEASE: ${{ contains(github.ref_name, '-') }}
        run: |
          gh release create "$GITHUB_REF_NAME" dist/* --repo "$GITHUB_REPOSITORY" --verify-tag \
            --title "Kumite $VERSION" --generate-notes --prerelease="$PRERELEASE"
