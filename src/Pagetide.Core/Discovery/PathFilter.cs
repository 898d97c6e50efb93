using System.Text;

namespace Pagetide.Core.Discovery;

/// <summary>Paths are bytes in no known encoding. A raw path holds each byte in one character.</summary>
internal static class RawPath
{
    public static string Of(ReadOnlySpan<byte> bytes) => Encoding.Latin1.GetString(bytes);

    public static string Of(string text) => Of(Encoding.UTF8.GetBytes(text));

    public static byte[] ToBytes(string raw) => Encoding.Latin1.GetBytes(raw);
}

/// <summary>Admits the paths under some globs, or all, less those under others. It compares only text.</summary>
internal sealed class PathFilter(string[] included, string[] excluded)
{
    public static bool IsUnder(string path, string directory)
    {
        ReadOnlySpan<char> prefix = directory.AsSpan().TrimEnd('/');
        return path.AsSpan().StartsWith(prefix) && (path.Length == prefix.Length || path[prefix.Length] == '/');
    }

    /// <summary>A file with two names is included by either, and excluded by either.</summary>
    public bool Admits(string path, string? otherName = null) =>
        (included.Length == 0 || IsUnderAny(path, otherName, included)) && !Excludes(path, otherName);

    public bool Excludes(string path, string? otherName = null) => IsUnderAny(path, otherName, excluded);

    private static bool IsUnderAny(string path, string? otherName, string[] directories) =>
        directories.Length > 0
        && Array.Exists(directories, glob => Glob.Covers(glob, path) || Glob.Covers(glob, otherName ?? path));
}
