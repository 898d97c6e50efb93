namespace Pagetide.SystemTests.Cluster;

/// <summary>
/// Debian ships promtool with the Prometheus server, so it is unpacked into the cache, not installed.
/// </summary>
internal static class Promtool
{
    private const string Unpack = """
        cache=${XDG_CACHE_HOME:-$HOME/.cache}/pagetide
        if [[ ! -x $cache/promtool ]]; then
          mkdir -p "$cache"
          cd "$(mktemp -d "$cache/unpacking-XXXXXX")"
          trap 'rm -r "$PWD"' EXIT
          download() { apt-get -qq -o Acquire::Retries=5 download "$1"; }
          download promtool || download prometheus
          dpkg-deb --extract ./*.deb .
          mv usr/bin/promtool "$cache/"
        fi
        echo "$cache/promtool"
        """;

    private static readonly Lazy<string> Program =
        new(() => Command.Run("bash", "-euc", Unpack).Check().Split('\n')[^1]);

    public static string Check(string[] arguments, string input = "") =>
        new Command(Program.Value, arguments) { Input = input }.Run().Check();
}
