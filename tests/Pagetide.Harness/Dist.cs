namespace Pagetide.Harness;

/// <summary>The shipped files under test: those in dist/, or in the directory that PAGETIDE_DIST names.</summary>
public static class Dist
{
    public static string Directory { get; } = Path.GetFullPath(
        Environment.GetEnvironmentVariable("PAGETIDE_DIST") is { Length: > 0 } other ? other : "dist", Repository.Root);

    public static string Pagetide => Find("pagetide");

    public static string PagetideArm64 => Path.Join(Directory, "arm64", "pagetide");

    public static string Bench => Find("pagetide-bench");

    /// <summary>The newest file that matches a pattern such as <c>*.deb</c>.</summary>
    public static string Find(string pattern)
    {
        var matches = System.IO.Directory.Exists(Directory) ? System.IO.Directory.GetFiles(Directory, pattern) : [];
        return matches.MaxBy(File.GetLastWriteTimeUtc)
            ?? throw new FileNotFoundException(
                $"{Directory} has no {pattern}. Build it with make, or set PAGETIDE_DIST.");
    }
}
