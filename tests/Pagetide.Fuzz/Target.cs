using System.Text.RegularExpressions;
using Microsoft.Win32.SafeHandles;

namespace Pagetide.Fuzz;

/// <param name="Name">Its name on the command line.</param>
/// <param name="Run">Throws if the input breaks a parser, or a promise about its result.</param>
/// <param name="Seeds">Valid inputs to start from.</param>
internal sealed partial record Target(string Name, Action<byte[]> Run, Func<string[]> Seeds)
{
    private static readonly Dictionary<string, byte[]> Written = [];

    public static Target[] All => [.. TextTargets.All, .. KernelTargets.All, CaptureTarget.Target, .. BenchTargets.All];

    /// <summary>
    /// For the parsers that take a path. It is the working directory, which the script makes and owns.
    /// </summary>
    public static string Scratch => Environment.CurrentDirectory;

    [GeneratedRegex(@"[\p{Cc}\p{Cf}\p{Zl}\p{Zp}]")]
    private static partial Regex ActsOnTerminal { get; }

    /// <summary>
    /// Writes only what has changed. It does not empty the file first, as that makes some file systems wait for the
    /// disk.
    /// </summary>
    public static void Put(string path, byte[] content)
    {
        if (!Written.TryGetValue(path, out byte[] held) || !held.AsSpan().SequenceEqual(content))
        {
            Directory.CreateDirectory(Path.GetDirectoryName(path));
            using SafeFileHandle file = File.OpenHandle(path, FileMode.OpenOrCreate, FileAccess.Write);
            RandomAccess.Write(file, Written[path] = content, fileOffset: 0);
            RandomAccess.SetLength(file, content.Length);
        }
    }

    public static void Require(bool holds, string promise)
    {
        if (!holds)
        {
            throw new InvalidOperationException($"Broken promise: {promise}.");
        }
    }

    public static void RequireInert(IEnumerable<string> lines) =>
        Require(!lines.Any(ActsOnTerminal.IsMatch), "no control character is printed");
}
