using System.Reflection;
using System.Reflection.Metadata;
using System.Reflection.PortableExecutable;
using System.Runtime.CompilerServices;
using System.Text.RegularExpressions;

namespace Pagetide.Tests;

/// <summary>
/// The layers of docs/development.md. Each rule also names a place that breaks it, to show that it can fail.
/// </summary>
public class ArchitectureTests
{
    private const string IoClocksAndThreads =
        @"^System\.(IO\.|Net\.|Timers\.|Threading\.|Collections\.Concurrent\.|Diagnostics\.(Process|Stopwatch)"
        + "|Console|Environment|DateTime|TimeProvider|Random)";

    private const string Thresholds =
        @"TimeSpan\.From\w+\(\d|\bUnits\.|\bnew Cadence|\bconst double|[<>]=? [\d.]*[2-9][\d.]*\b";
    private const string Decisions =
        @"\b(Controller|Tuning|Decision|Reason|Pool|PoolDirective)\b(?![.,)])|\bsettings\.";
    private const string Waits = @"TimeSpan\.From\w+\(\d|\bnew Cadence|\bconst double|Sleep\(\d";
    private const string SystemCalls = @"\b(Libc|Descriptor|KernelFile|Signals)\b|Linux\.Native";

    [Theory]
    [InlineData("Pagetide.Core", "")]
    [InlineData("Pagetide.Linux", "Pagetide.Core")]
    [InlineData("pagetide", "Pagetide.Core Pagetide.Linux System.CommandLine Tomlyn")]
    public void A_project_uses_only_the_framework_and_what_lies_below_it(string project, string allowed)
    {
        string framework = Path.GetDirectoryName(typeof(object).Assembly.Location)!;
        IEnumerable<string?> used = Assembly.Load(project).GetReferencedAssemblies().Select(reference => reference.Name)
            .Where(name => !File.Exists(Path.Combine(framework, name + ".dll")));
        Assert.Equal(allowed, string.Join(' ', used.Order(StringComparer.Ordinal)));
    }

    [Fact]
    public void Core_has_no_io_clock_lock_or_thread()
    {
        static string[] Uses(string project) => Read(project, metadata => metadata.TypeReferences
            .Select(metadata.GetTypeReference)
            .Select(type => $"{metadata.GetString(type.Namespace)}.{metadata.GetString(type.Name)}")
            .Where(name => Regex.IsMatch(name, IoClocksAndThreads)));
        Assert.Empty(Uses("Pagetide.Core"));
        Assert.NotEmpty(Uses("Pagetide.Linux"));
    }

    [Theory]
    [InlineData("Pagetide.Core", false)]
    [InlineData("Pagetide.Linux", true)]
    [InlineData("pagetide", false)]
    public void Only_the_linux_project_calls_native_code(string project, bool callsNativeCode)
    {
        string[] imports = Read(project, metadata => metadata.MethodDefinitions.Select(metadata.GetMethodDefinition)
            .Where(method => method.Attributes.HasFlag(MethodAttributes.PinvokeImpl))
            .Select(method => metadata.GetString(method.Name)));
        Assert.Equal(callsNativeCode, imports.Length > 0);
    }

    [Theory]
    [InlineData("Linux", Thresholds, "Core")]
    [InlineData("Linux", @"Pagetide\.Core\.Policies", "Cli")]
    [InlineData("Linux", Decisions, "Core/Control")]
    [InlineData("Cli", SystemCalls, "Linux")]
    [InlineData("Cli", Waits, "Core")]
    [InlineData("Cli/Daemon Cli/Reporting", @"\b(File|Directory)\.\w", "Cli/Configuration")]
    [InlineData("Cli/Reporting", @"\b(ControlLoop|Controller|Machine|Sample)\b", "Cli/Daemon")]
    [InlineData("Core/Reclaim", @"BackendKind\.Files|PoolDirective|MountSummary", "Core/Streams")]
    public void A_layer_keeps_to_its_job(string folders, string forbidden, string folderThatDoesIt)
    {
        Assert.Empty(folders.Split(' ').SelectMany(folder => LinesMatching(folder, forbidden)));
        Assert.NotEmpty(LinesMatching(folderThatDoesIt, forbidden));
    }

    [Theory]
    [InlineData("Core", @"\.Decision = ", "Controller.cs")]
    [InlineData("Core", @"\bLayers\.Of\w+\(", "PoolSet.cs")]
    [InlineData("Core", @"\bfiles\.Open\(", "FileOpener.cs")]
    [InlineData("Linux/Cgroups Linux/Cpus Linux/Reclaim Linux/Jobs", @"\.IsDirectory\b", "CgroupTree.cs")]
    [InlineData("Linux Cli", @"\bMemoryStat\.Parse\(", "CgroupReader.cs")]
    [InlineData("Linux Cli", @"\bguard\.Read\(", "ProcessReader.cs")]
    [InlineData("Linux Cli", @"\bReclaimFile\.Write\(", "KernelReclaimers.cs")]
    public void One_place_does_it(string folders, string pattern, string file) => Assert.Equal(
        [file], folders.Split(' ').SelectMany(folder => LinesMatching(folder, pattern))
            .Select(line => line.Split(':')[0]).Distinct());

    private static IEnumerable<string> LinesMatching(
        string folder, string pattern, [CallerFilePath] string self = "") =>
        from path in Directory.GetFiles(
            $"{Path.GetDirectoryName(self)}/../../src/Pagetide.{folder}", "*.cs", SearchOption.AllDirectories)
        from line in File.ReadLines(path)
        where Regex.IsMatch(Regex.Replace(line, "//.*|\"[^\"]*\"|<<.*|>>.*", ""), pattern)
        select $"{Path.GetFileName(path)}: {line.Trim()}";

    private static string[] Read(string project, Func<MetadataReader, IEnumerable<string>> query)
    {
        using PEReader image = new(File.OpenRead(Assembly.Load(project).Location));
        return [.. query(image.GetMetadataReader())];
    }
}
