using System.Text;

namespace Pagetide.Linux;

/// <summary>Admits the paths under some directories, or all, less those under others. It compares only text.</summary>
internal sealed class PathFilter(IEnumerable<string> included, IEnumerable<string> excluded)
{
    private readonly byte[][] _included = [.. included.Select(Encoding.UTF8.GetBytes)];
    private readonly byte[][] _excluded = [.. excluded.Select(Encoding.UTF8.GetBytes)];

    public static PathFilter Everything { get; } = new([], []);

    public static bool IsUnder(ReadOnlySpan<byte> path, ReadOnlySpan<byte> directory)
    {
        directory = directory.TrimEnd((byte)'/');
        return path.StartsWith(directory) && (path.Length == directory.Length || path[directory.Length] == '/');
    }

    public bool Admits(string path) => Admits(Encoding.UTF8.GetBytes(path));

    public bool Admits(ReadOnlySpan<byte> path) =>
        (_included.Length == 0 || IsUnderAny(path, _included)) && !IsUnderAny(path, _excluded);

    private static bool IsUnderAny(ReadOnlySpan<byte> path, byte[][] directories)
    {
        foreach (byte[] directory in directories)
        {
            if (IsUnder(path, directory))
            {
                return true;
            }
        }

        return false;
    }
}
