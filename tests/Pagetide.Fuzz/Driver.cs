using SharpFuzz;

namespace Pagetide.Fuzz;

/// <summary>The program that scripts/fuzz hands to AFL++.</summary>
internal static class Driver
{
    private static readonly string[] Instrumented =
        ["Pagetide.Core.dll", "Pagetide.Linux.dll", "pagetide.dll", "pagetide-bench.dll", "Tomlyn.dll"];

    private static int Main(string[] args)
    {
        Target target = Array.Find(Target.All, target => target.Name == args.ElementAtOrDefault(1));
        switch (args)
        {
            case ["prepare", string directory]:
                Instrument(Path.Join(directory, "bin"));
                WriteSeeds(Path.Join(directory, "seeds"));
                return 0;
            case ["fuzz", _] when target is not null:
                Fuzzer.OutOfProcess.Run(stream => target.Run(ReadAll(stream)));
                return 0;
            case ["replay", _, .. string[] files] when target is not null:
                return Array.FindAll(files, file => !Replay(target, file)) is [] ? 0 : 1;
            default:
                Console.Error.WriteLine("Usage: prepare DIR | fuzz TARGET | replay TARGET FILE...");
                Console.Error.WriteLine($"Targets: {string.Join(' ', Target.All.Select(known => known.Name))}");
                return 2;
        }
    }

    private static void Instrument(string directory)
    {
        Directory.CreateDirectory(directory);
        foreach (string file in Directory.GetFiles(AppContext.BaseDirectory))
        {
            string copy = Path.Join(directory, Path.GetFileName(file));
            File.Copy(file, copy, overwrite: true);
            if (Instrumented.Contains(Path.GetFileName(file)))
            {
                Fuzzer.Instrument(copy, _ => true, Options.Value);
            }
        }
    }

    private static void WriteSeeds(string directory)
    {
        foreach (Target target in Target.All)
        {
            string folder = Directory.CreateDirectory(Path.Join(directory, target.Name)).FullName;
            foreach ((int index, string seed) in target.Seeds().Index())
            {
                File.WriteAllText(Path.Join(folder, $"{index}"), seed);
            }
        }
    }

    private static bool Replay(Target target, string file)
    {
        try
        {
            target.Run(File.ReadAllBytes(file));
            return true;
        }
        catch (Exception error)
        {
            Console.WriteLine($"{file}\n{error}\n");
            return false;
        }
    }

    private static byte[] ReadAll(Stream stream)
    {
        using MemoryStream bytes = new();
        stream.CopyTo(bytes);
        return bytes.ToArray();
    }
}
