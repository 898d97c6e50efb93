namespace Pagetide.Harness;

/// <summary>Finds files in the checkout that the tests were built from.</summary>
public static class Repository
{
    public static string Root { get; } = FindRoot();

    public static string PathOf(string relativePath) => Path.Combine(Root, relativePath);

    private static string FindRoot()
    {
        var start = new DirectoryInfo(AppContext.BaseDirectory);
        for (var directory = start; directory != null; directory = directory.Parent)
        {
            if (File.Exists(Path.Combine(directory.FullName, "pagetide.slnx")))
            {
                return directory.FullName;
            }
        }

        throw new DirectoryNotFoundException($"No directory above {AppContext.BaseDirectory} holds pagetide.slnx.");
    }
}
